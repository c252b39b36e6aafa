import { and, eq, notInArray, sql } from 'drizzle-orm';
import { ONLINE } from '../../../model/storage/storage.js';
import type { Db } from '../../db/connection.js';
import { withLock } from '../../db/lock.js';
import { replicas } from '../../db/schema/storage.js';
import { addMissingCopies } from '../../storage/copies.js';
import { replicaAddresses } from '../../storage/open-store.js';
import type { PreservationServices } from '../services.js';
import { setUpStore } from './set-up-stores.js';

// Keeps the catalog's list of replicas in step with the setting.

export async function noteProblem(db: Db, address: string, problem: string | null): Promise<void> {
  await db
    .update(replicas)
    .set({ problem })
    .where(and(eq(replicas.address, address), sql`problem is distinct from ${problem}`));
}

/** Sets a new replica up, and owes it a copy of each object that it has none of. */
export async function registerReplica(services: PreservationServices, address: string): Promise<void> {
  await withLock(services.catalog, `replica ${address}`, async (tx) => {
    if ((await tx.$count(replicas, eq(replicas.address, address))) === 0)
      await setUpStore(services, tx, address, 'replica');
    await tx
      .insert(replicas)
      .values({ address })
      .onConflictDoUpdate({ target: replicas.address, set: { active: true, problem: null } });
  });
  await addMissingCopies(services.catalog, { store: address });
}

/** Stops counting the replicas that are no longer configured, and counts each object's online copy. */
export async function retireUnlistedReplicas(services: PreservationServices): Promise<void> {
  const { catalog } = services;
  await catalog
    .update(replicas)
    .set({ active: false })
    .where(notInArray(replicas.address, replicaAddresses(services)));
  await addMissingCopies(catalog, { store: ONLINE });
}
