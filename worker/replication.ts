import { and, eq, isNotNull, notInArray, sql } from 'drizzle-orm';
import { fromNow } from '../core/db/connection.js';
import { withLock } from '../core/db/lock.js';
import { copies, replicas } from '../core/db/schema/storage.js';
import { replicate } from '../core/preservation/replication/replicate.js';
import { setUpStore } from '../core/preservation/replication/set-up-stores.js';
import type { PreservationServices } from '../core/preservation/services.js';
import { addMissingCopies, type CopyRow, isCopy } from '../core/storage/copies.js';
import { replicaAddresses } from '../core/storage/open-store.js';
import { Unreachable } from '../core/storage/store.js';
import { pauseFor } from '../lib/async/deadline.js';
import { watched } from '../lib/async/progress.js';
import { messageOf, toWharfError } from '../lib/errors.js';
import { ONLINE } from '../model/storage/storage.js';

// Carries changes to the replicas. What is owed stands in the catalog, so every worker runs this, and may die at any time.

/** So that small objects need not wait behind a large one. */
const LANES = 2;
const POLL_MS = 1000;
const LONGEST_PAUSE_MS = 3_600_000;

/** Putting a copy off is the lease. Its lock keeps a second worker away once that has lapsed. */
async function claimNext({ catalog, settings }: PreservationServices, address: string): Promise<CopyRow | undefined> {
  const due = sql`(object_id, store) = (select object_id, store from copies where store = ${address} and due_at <= now()
    order by due_at limit 1 for update skip locked)`;
  return (
    await catalog
      .update(copies)
      .set({ dueAt: fromNow(settings.heartbeatTimeoutMs) })
      .where(due)
      .returning()
  )[0];
}

async function noteProblem({ catalog }: PreservationServices, address: string, problem: string | null): Promise<void> {
  await catalog
    .update(replicas)
    .set({ problem })
    .where(and(eq(replicas.address, address), sql`problem is distinct from ${problem}`));
}

/** Says whether there was anything to do. It throws where the fault is not that of one object. */
async function carryNext(services: PreservationServices, address: string, signal: AbortSignal): Promise<boolean> {
  const { catalog, settings, log } = services;
  const copy = await claimNext(services, address);
  if (!copy) return false;
  let copying: Promise<void> | undefined;
  try {
    await watched(settings.stallTimeoutMs, signal, (stop) => {
      copying = replicate(services, copy.objectId, address, stop, { waits: false });
      return copying;
    });
  } catch (error) {
    const isFull = toWharfError(error).code === 'disk-full';
    if (isFull) throw new Unreachable(address, 'its disk is full.', error);
    if (signal.aborted || (error instanceof Unreachable && error.address === address)) throw error;
    log.warn({ object: copy.objectId, store: address, err: error }, 'Could not replicate');
    const dueAt = fromNow(Math.min(settings.reconcileIntervalMs * 2 ** Math.min(copy.failures, 30), LONGEST_PAUSE_MS));
    await catalog
      .update(copies)
      .set({ dueAt, failures: copy.failures + 1 })
      .where(and(isCopy(copy.objectId, address), isNotNull(copies.dueAt)));
  }
  // A copy that hangs has lost its lock, but keeps its lane: each further one would tie up another thread.
  await Promise.allSettled([copying]);
  await noteProblem(services, address, null);
  return true;
}

async function register(services: PreservationServices, address: string): Promise<void> {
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

export async function replicateUntil(services: PreservationServices, signal: AbortSignal): Promise<void> {
  const { catalog, settings, log } = services;
  const addresses = replicaAddresses(services);

  async function persist(store: string, work: () => Promise<unknown>): Promise<void> {
    for (let said = ''; !signal.aborted; await pauseFor(settings.reconcileIntervalMs, signal)) {
      try {
        return void (await work());
      } catch (error) {
        if (messageOf(error) !== said && !signal.aborted) log.error({ store, err: error }, 'Cannot replicate for now');
        said = messageOf(error);
        if (error instanceof Unreachable) await noteProblem(services, store, said).catch(() => undefined);
      }
    }
  }

  async function runLane(address: string): Promise<void> {
    while (!signal.aborted)
      await persist(address, async () => (await carryNext(services, address, signal)) || pauseFor(POLL_MS, signal));
  }

  await persist(ONLINE, async () => {
    await catalog.update(replicas).set({ active: false }).where(notInArray(replicas.address, addresses));
    await addMissingCopies(catalog, { store: ONLINE });
  });
  await Promise.all(
    addresses.map(async (address) => {
      await persist(address, () => register(services, address));
      await Promise.all(Array.from({ length: LANES }, () => runLane(address)));
    }),
  );
}
