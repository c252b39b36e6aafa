import { and, eq, lte, not, sql } from 'drizzle-orm';
import pMap from 'p-map';
import type { Db } from '../../core/db/connection.js';
import { contents, entries, fixities, logEntries, objects, tombstones } from '../../core/db/schema/objects.js';
import { copies } from '../../core/db/schema/storage.js';
import { changeObject } from '../../core/objects/change.js';
import type { ObjectRow } from '../../core/people/access.js';
import { recordEvent } from '../../core/people/audit/events.js';
import { chargeBytes } from '../../core/people/units.js';
import { tombstoneTextOf } from '../../core/preservation/replication/replicate.js';
import type { PreservationServices } from '../../core/preservation/services.js';
import { isCopy, markReplicasDue } from '../../core/storage/copies.js';
import { goesFurther } from '../../core/storage/expectation.js';
import { FolderStore } from '../../core/storage/folder-store.js';
import { archiveAt, onlineRoots } from '../../core/storage/online.js';
import { openStore, replicaAddresses } from '../../core/storage/open-store.js';
import { Quarantine } from '../../core/storage/quarantine.js';
import { WharfError } from '../../lib/errors.js';
import { exists } from '../../lib/files/files.js';
import type { Run } from '../../model/operations/runs.js';
import { ONLINE } from '../../model/storage/storage.js';

const IS_DUE = lte(objects.purgeAt, sql`now()`);

/** A catalog that came from a backup may not have heard that the deletion was undone. */
async function checkNotBehind(
  services: PreservationServices,
  tx: Db,
  { id, head, storageRoot }: ObjectRow,
): Promise<void> {
  const extent = { head, logLength: await tx.$count(logEntries, eq(logEntries.objectId, id)) };
  const online = new FolderStore(archiveAt(services.archive, storageRoot));
  await online.checkPresent();
  for (const store of [online, ...(await Promise.all(replicaAddresses(services).map(openStore)))]) {
    // A replica has nothing that the online copy has not had, and must not hold up a purge by being away.
    const isAhead = await goesFurther(store, id, extent).catch((error) =>
      store === online ? Promise.reject(error) : false,
    );
    if (isAhead)
      throw new WharfError('archive-damaged', `${store.address} knows a later state of it. Run "wharf verify".`);
  }
}

async function forget(services: PreservationServices, tx: Db, id: string): Promise<void> {
  // It may have been restored while this waited for the lock.
  const [object] = await tx
    .select()
    .from(objects)
    .where(and(eq(objects.id, id), IS_DUE));
  if (!object) return;
  await checkNotBehind(services, tx, object);
  for (const table of [entries, contents, fixities]) await tx.delete(table).where(eq(table.objectId, id));
  await tx.insert(tombstones).values({ objectId: id });
  const details = { bytes: object.storedBytes };
  await recordEvent(tx, { type: 'CONTENT_REMOVAL', actor: null, subject: { type: 'object', id }, details });
  await chargeBytes(tx, object, -object.storedBytes);
  await tx.delete(objects).where(eq(objects.id, id));
  await markReplicasDue(tx, id);
  await tx.delete(copies).where(isCopy(id, ONLINE));
}

/** The catalog lets go first, so that it never names bytes that are gone. Its tombstone says what is left to remove. */
export async function purgeObjects(services: PreservationServices, _run: Run, signal: AbortSignal): Promise<void> {
  const { catalog, archive, log } = services;
  const roots = [...(await onlineRoots(archive, catalog)).values()];
  await archive.checkPresent();
  for (const { id } of await catalog.select({ id: objects.id }).from(objects).where(IS_DUE)) {
    signal.throwIfAborted();
    await changeObject(services, id, (tx) => forget(services, tx, id), signal).catch((error) =>
      log.error({ object: id, err: error }, 'Cannot purge'),
    );
  }
  async function removeFiles({ objectId, purgedAt }: typeof tombstones.$inferSelect): Promise<void> {
    const holders = await pMap(roots, (root) => exists(root.objectRoot(objectId)));
    // It may be on a disk that is not mounted.
    if (!holders.includes(true) && (await pMap(roots, (root) => root.isPresent())).includes(false)) return;
    const tombstone = await tombstoneTextOf(catalog, objectId, purgedAt);
    for (const [index, root] of roots.entries()) {
      if (root === archive) await root.removeObject(objectId, tombstone);
      else await (holders[index] ? root.removeObject(objectId) : root.removePending(objectId));
    }
    await new Quarantine(services.home).forget(objectId);
    await catalog.update(tombstones).set({ removed: true }).where(eq(tombstones.objectId, objectId));
  }
  for (const tombstone of await catalog.select().from(tombstones).where(not(tombstones.removed))) {
    signal.throwIfAborted();
    await removeFiles(tombstone).catch((error) =>
      log.error({ object: tombstone.objectId, err: error }, 'Cannot purge'),
    );
  }
}
