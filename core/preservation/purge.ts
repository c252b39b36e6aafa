// The catalog lets go first, so that it never names bytes that are gone. Its tombstone says what is left to remove.

import { eq, type SQL, sql } from 'drizzle-orm';
import pMap from 'p-map';
import { exists } from '../../lib/files/files.js';
import { ONLINE } from '../../model/storage/storage.js';
import type { Db } from '../db/connection.js';
import { contents, entries, fixities, tombstones } from '../db/schema/objects.js';
import { copies } from '../db/schema/storage.js';
import type { ObjectRow } from '../people/access.js';
import { recordEvent } from '../people/audit/events.js';
import { chargeBytes } from '../people/units.js';
import { isCopy, markReplicasDue } from '../storage/copies.js';
import { onlineRoots } from '../storage/online.js';
import { Quarantine } from '../storage/quarantine.js';
import { tombstoneTextOf } from './replication/replicate.js';
import type { PreservationServices } from './services.js';

/** `ids` is an array. */
export async function deleteObjectRows(tx: Db, ids: SQL): Promise<void> {
  for (const table of [entries, contents, fixities])
    await tx.execute(sql`delete from ${table} where object_id = any(${ids})`);
  await tx.execute(sql`delete from objects where id = any(${ids})`);
}

/** Only for use inside `changeObject`. */
export async function forgetObject(tx: Db, object: ObjectRow): Promise<void> {
  const { id } = object;
  await tx.insert(tombstones).values({ objectId: id });
  const details = { bytes: object.storedBytes };
  await recordEvent(tx, { type: 'CONTENT_REMOVAL', actor: null, subject: { type: 'object', id }, details });
  await chargeBytes(tx, object, -object.storedBytes);
  await deleteObjectRows(tx, sql`array[${id}::text]`);
  await markReplicasDue(tx, id);
  await tx.delete(copies).where(isCopy(id, ONLINE));
}

/** False where the folder may be on a disk that is not mounted. */
export async function removePurged(
  { catalog, archive, home }: PreservationServices,
  { objectId, purgedAt }: typeof tombstones.$inferSelect,
): Promise<boolean> {
  const roots = [...(await onlineRoots(archive, catalog)).values()];
  const holders = await pMap(roots, (root) => exists(root.objectRoot(objectId)));
  if (!holders.includes(true) && (await pMap(roots, (root) => root.isPresent())).includes(false)) return false;
  const tombstone = await tombstoneTextOf(catalog, objectId, purgedAt);
  for (const [index, root] of roots.entries()) {
    if (root === archive) await root.removeObject(objectId, tombstone);
    else await (holders[index] ? root.removeObject(objectId) : root.removePending(objectId));
  }
  await new Quarantine(home).forget(objectId);
  await catalog.update(tombstones).set({ removed: true }).where(eq(tombstones.objectId, objectId));
  return true;
}
