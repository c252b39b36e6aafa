import { lstat, rename } from 'node:fs/promises';
import { type Db, transaction } from '../../../core/db/connection.js';
import { findOperation, type OperationRow } from '../../../core/operations/operations.js';
import { addDrop, DropFolder, dropGroupFor } from '../../../core/transfers/folders/drop-folder.js';
import { totalsIfQuiet } from '../../../core/transfers/folders/recent-change.js';
import { WharfError } from '../../../lib/errors.js';
import { unlessMissing } from '../../../lib/files/files.js';
import { checkNameEncoding } from '../../../lib/packages/members.js';
import { quote } from '../../../lib/paths.js';
import { API_ROOT } from '../../../model/routes/contract.js';
import type { accessPointRoutes } from '../../../model/routes/transfers/access-points.js';
import { present, tellTemporal } from '../../operations.js';
import type { Handlers } from '../../route.js';

export const accessPointHandlers: Handlers<typeof accessPointRoutes> = {
  listAccessPoints: async ({ services }) => ({ accessPoints: ['http' as const, ...services.settings.accessPoints] }),

  ingestDrop: async ({ c, services, principal, body, param, idToCreate }) => {
    const { name, unpack, bag, nameEncoding, references, ...metadata } = body;
    const group = await dropGroupFor(services, principal, param('group'));
    checkNameEncoding(nameEncoding);
    const [id, folder] = [await idToCreate(), new DropFolder(services, group.name)];
    const [from, to] = [folder.path('incoming', name), folder.path('ready', name)];
    async function add(tx: Db): Promise<OperationRow> {
      await folder.create();
      if (!(await unlessMissing(lstat(from))))
        throw new WharfError('not-found', `There is no ${quote(name)} in ${group.name}/incoming/.`);
      const plan = { metadata, unpack, bag, nameEncoding, references };
      const totals = await totalsIfQuiet(from, Number.POSITIVE_INFINITY);
      const added = await addDrop(services, tx, { id, group, name, ownerId: principal.id, totals, plan });
      if (!added || (await unlessMissing(lstat(to)))) {
        throw new WharfError(
          'already-exists',
          `${group.name}/ready/ has a ${quote(name)} already. Wait until that is ingested.`,
        );
      }
      await rename(from, to);
      return added;
    }
    const row = (await findOperation(services.catalog, id)) ?? (await transaction(services.catalog, add));
    if (!row.done) tellTemporal(services, 'start', row);
    c.header('location', `${API_ROOT}/operations/${id}`);
    return present(services, row);
  },
};
