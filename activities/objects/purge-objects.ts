import { and, eq, lte, not, sql } from 'drizzle-orm';
import type { Db } from '../../core/db/connection.js';
import { logEntries, objects, tombstones } from '../../core/db/schema/objects.js';
import { changeObject } from '../../core/objects/change.js';
import type { ObjectRow } from '../../core/people/access.js';
import { forgetObject, removePurged } from '../../core/preservation/purge.js';
import type { PreservationServices } from '../../core/preservation/services.js';
import { goesFurther } from '../../core/storage/expectation.js';
import { FolderStore } from '../../core/storage/folder-store.js';
import { archiveAt } from '../../core/storage/online.js';
import { openStore, replicaAddresses } from '../../core/storage/open-store.js';
import { WharfError } from '../../lib/errors.js';
import type { Run } from '../../model/operations/runs.js';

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

async function forgetIfDue(services: PreservationServices, tx: Db, id: string): Promise<void> {
  // It may have been restored while this waited for the lock.
  const [object] = await tx
    .select()
    .from(objects)
    .where(and(eq(objects.id, id), IS_DUE));
  if (!object) return;
  await checkNotBehind(services, tx, object);
  await forgetObject(tx, object);
}

export async function purgeObjects(services: PreservationServices, _run: Run, signal: AbortSignal): Promise<void> {
  const { catalog, archive, log } = services;
  await archive.checkPresent();
  for (const { id } of await catalog.select({ id: objects.id }).from(objects).where(IS_DUE)) {
    signal.throwIfAborted();
    await changeObject(services, id, (tx) => forgetIfDue(services, tx, id), signal).catch((error) =>
      log.error({ object: id, err: error }, 'Cannot purge'),
    );
  }
  for (const tombstone of await catalog.select().from(tombstones).where(not(tombstones.removed))) {
    signal.throwIfAborted();
    await removePurged(services, tombstone).catch((error) =>
      log.error({ object: tombstone.objectId, err: error }, 'Cannot purge'),
    );
  }
}
