import { constants } from 'node:fs';
import { access } from 'node:fs/promises';
import { sql } from 'drizzle-orm';
import { type Catalog, rows } from '../../core/db/connection.js';
import { replicas } from '../../core/db/schema/storage.js';
import { readFigures } from '../../core/monitoring/figures.js';
import { checkCatalogFits } from '../../core/preservation/registry/keep-registry.js';
import { countBehind } from '../../core/preservation/replication/status.js';
import type { Home } from '../../core/settings/home.js';
import type { Settings } from '../../core/settings/settings.js';
import { Archive } from '../../core/storage/archive/archive.js';
import { checkRootFormat } from '../../core/storage/format.js';
import { openStore, replicaAddresses } from '../../core/storage/open-store.js';
import { messageOf, systemCode } from '../../lib/errors.js';
import { exists } from '../../lib/files/files.js';
import { countOf } from '../../lib/quantities.js';
import { describeBehind } from '../../model/operations/warnings.js';
import { examine, type Finding, failed, ok, rootReasonOf, skipped, type Verdict, warning } from './finding.js';
import { judgeRoom } from './machine.js';

const MOUNT = "Mount its disk, and let the server's user write to it.";
const REACH = `For a folder: ${MOUNT} For S3: check the bucket, the endpoint and the AWS_* settings.`;

/** `ifEmpty` tells a store that is new from one whose disk is away. */
async function judgeStore(address: string, ifEmpty: Verdict): Promise<Verdict> {
  const store = await openStore(address);
  const content = await store.probe();
  if (content === 'empty') return ifEmpty;
  if (content === 'other')
    return failed(
      `${address} has files, but is no OCFL storage root.`,
      'Mount the right disk, or name an empty place.',
    );
  await checkRootFormat(store);
  if (store.localFile('') === undefined) return ok(`${address} answers.`);
  await access(address, constants.W_OK);
  return judgeRoom(address);
}

const absent = (address: string): Verdict => failed(`There is no storage root at ${address}.`, MOUNT);

/** Without a catalog, only what the settings and the home name can be checked. */
export async function checkOnlineRoots(
  home: Home,
  settings: Settings,
  catalog: Catalog | undefined,
): Promise<Finding[]> {
  const archive = await examine('archive', MOUNT, async () => {
    const isExpected = catalog
      ? (await rows(catalog, sql`select from objects limit 1`)).length > 0
      : await exists(home.postgres);
    const isNew = warning(`There is no archive at ${home.archive} yet.`, 'The first worker makes it.');
    const misfit =
      catalog &&
      (await checkCatalogFits({ catalog, home, settings, archive: new Archive(home) }).catch((error) =>
        systemCode(error) === 'cannot-start' ? messageOf(error) : Promise.reject(error),
      ));
    if (misfit) return failed(misfit, 'If this is the right database and the right disk, do as that says.');
    return judgeStore(home.archive, isExpected ? absent(home.archive) : isNew);
  });
  const units = await examine('storage roots', MOUNT, async () => {
    if (!catalog) return skipped("Only the catalog knows the units' own.");
    const query = sql`select storage_root as root from units where storage_root is not null
      union select storage_root from objects where storage_root is not null`;
    const roots = await rows<{ root: string }>(catalog, query);
    return Promise.all(
      roots.map(({ root }) => judgeStore(root, absent(root)).catch((error) => failed(rootReasonOf(error), MOUNT))),
    );
  });
  return [...archive, ...units];
}

export async function checkReplicas(home: Home, settings: Settings, catalog: Catalog | undefined): Promise<Finding[]> {
  // The server may have been started with other settings than this command.
  const known = (await catalog?.select().from(replicas)) ?? [];
  const active = known.filter((replica) => replica.active).map(({ address }) => address);
  const addresses = [...new Set([...replicaAddresses({ settings, home }), ...active])];
  if (addresses.length === 0) {
    const none = warning(
      'There is none, so the archive is the only copy.',
      'Name a folder or an s3:// address in WHARF_REPLICA.',
    );
    return [{ check: 'replica', ...none }];
  }
  const found = addresses.map((address) =>
    examine('replica', REACH, async () => {
      const row = known.find((replica) => replica.address === address);
      const unused = warning(
        `${address} is empty.`,
        'A worker sets up a new replica. If it is not new, mount its disk.',
      );
      const verdict = await judgeStore(address, row ? absent(address) : unused);
      return row?.problem && verdict.status !== 'failed' ? failed(`A worker reports: ${row.problem}`, REACH) : verdict;
    }),
  );
  return (await Promise.all(found)).flat();
}

export function checkCopies(catalog: Catalog, settings: Settings): Promise<Finding[]> {
  return examine('copies', 'See to PostgreSQL first.', async () => {
    const {
      copies: { damaged, lagging },
      objects,
    } = await readFigures(catalog, settings);
    if (objects.lost > 0)
      return failed(
        `No good copy is left of some file in ${countOf(objects.lost, 'object')}.`,
        '"wharf storage" names them. Put the files back from a backup, and run "wharf verify".',
      );
    if (damaged > 0)
      return failed(
        `Damaged copies: ${damaged}.`,
        '"wharf verify" repairs them from good ones, and names what it cannot.',
      );
    const behind = await countBehind(catalog, settings);
    if (behind > 0)
      return failed(describeBehind(behind), 'Make room there, or mount it. It then catches up by itself.');
    return ok(`None is known to be damaged, and ${lagging} wait to be carried to a replica.`);
  });
}
