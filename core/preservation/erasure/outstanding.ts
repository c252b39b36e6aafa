// What an erasure still waits for, once the archive is done with it.

import { sql } from 'drizzle-orm';
import type { Wait } from '../../../model/operations/waiting.js';
import { type Db, isAnyOf, rows } from '../../db/connection.js';
import { operations } from '../../db/schema/operations.js';
import type { OperationOf, OperationRow } from '../../operations/operations.js';
import { replicaAddresses } from '../../storage/open-store.js';
import type { PreservationServices } from '../services.js';

type Erasure = OperationOf<'erasure'>;

/** The ones that it has stopped, and the deposits that have made a version and are still to clear their staging area. */
export function uncleanedHolders(
  db: Db,
  { checkpoint: { holders = [] }, plan, position }: Erasure,
): Promise<OperationRow[]> {
  const isDeposit = sql`kind = 'ingest' and object_id = ${plan.object} and result_stored and position < ${position} and not done`;
  // One that is retried has been cleaned up before.
  const isStopped = sql`${isAnyOf(sql`id`, holders)} and (done and expires_at <= now() or not done and (cancel_requested or result_stored))`;
  return db.select().from(operations).where(sql`${isStopped} or ${isDeposit}`);
}

/** A replica that is no longer configured is out of reach. */
export async function replicasBehind(services: PreservationServices, { id, plan }: Erasure): Promise<string[]> {
  const caughtUp = await rows<{ store: string }>(
    services.catalog,
    sql`select store from copies, erasures where erasures.id = ${id} and copies.object_id = ${plan.object}
      and (due_at is null or copies.log_number >= erasures.log_number)`,
  );
  return replicaAddresses(services).filter((address) => !caughtUp.some(({ store }) => store === address));
}

export async function awaitedBy(services: PreservationServices, erasure: Erasure): Promise<Wait | null> {
  const replicas = await replicasBehind(services, erasure);
  if (replicas.length > 0) return { code: 'replicas', count: replicas.length };
  const [holder] = await uncleanedHolders(services.catalog, erasure);
  return holder ? { code: 'clean-up', kind: holder.kind } : null;
}
