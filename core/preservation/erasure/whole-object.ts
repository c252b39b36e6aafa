import { sql } from 'drizzle-orm';
import { WORLD } from '../../../model/people/roles.js';
import type { Db } from '../../db/connection.js';
import { erasures } from '../../db/schema/erasures.js';
import { updateObject } from '../../objects/objects.js';
import { snapshotsOf } from '../../objects/snapshots.js';
import type { ObjectRow } from '../../people/access.js';
import { recordEvent } from '../../people/audit/events.js';
import { refreshOaiRecord } from '../../publishing/oai-records.js';
import { markPidsOutdated } from '../../publishing/registration.js';
import type { Erasing } from '../../storage/erasures.js';
import { forgetObject } from '../purge.js';
import { forgetQuotations } from './quotations.js';

/** Returns the events to amend. Only for use inside `changeObject`. */
export async function eraseWhole(
  tx: Db,
  object: ObjectRow,
  erasing: Omit<Erasing, 'repetition'>,
): Promise<Map<string, object>> {
  const { id } = object;
  const { actor, reason, files } = erasing;
  const frozen = await snapshotsOf(tx, id);
  const seenByAll = frozen.filter(({ audience }) => audience === WORLD);
  const snapshots = Object.fromEntries(seenByAll.map(({ number }) => [number, erasing.snapshots[number] ?? 0]));
  for (const { number, publishedAt } of frozen) if (publishedAt) await markPidsOutdated(tx, id, number);
  // Harvesters are left with a deleted record.
  await updateObject(tx, id, { deletedAt: new Date() });
  await refreshOaiRecord(tx, id);
  // What the app that made it has printed may well repeat it.
  await tx.execute(
    sql`delete from task_logs where operation_id in (select provenance ->> 'task' from derivations where object_id = ${id})`,
  );
  await tx.insert(erasures).values({ id: erasing.id, objectId: id, reason, files, snapshots });
  const details = { operation: erasing.id, reason, files };
  await recordEvent(tx, { type: 'ERASURE', actor, subject: { type: 'object', id }, details });
  await forgetObject(tx, object);
  return forgetQuotations(tx, id);
}
