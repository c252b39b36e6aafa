import { asc, eq, getTableColumns, sql } from 'drizzle-orm';
import type { Repetition } from '../../model/storage/erasures.js';
import { ONLINE } from '../../model/storage/storage.js';
import type { Db } from '../db/connection.js';
import { erasures } from '../db/schema/erasures.js';
import { copies } from '../db/schema/storage.js';

/** Its repetition can take megabytes, and few need it. */
export type ErasureRow = Omit<typeof erasures.$inferSelect, 'repetition'>;

const { repetition: _repetition, ...COLUMNS } = getTableColumns(erasures);

/** What the log says of an erasure. */
export type ErasureDetails = Pick<ErasureRow, 'reason' | 'files' | 'snapshots'> & {
  operation: string;
  version: number;
  inventoryDigest: string;
  /** Set where a rebuild has done it again: when, and by whom, it was done first. */
  first?: { at: string; by: { id: string; name: string } };
};

export interface Erasing
  extends Pick<ErasureRow, 'id' | 'reason' | 'files' | 'snapshots'>,
    Pick<ErasureDetails, 'first'> {
  actor: { id: string; name: string } | null;
  repetition: Repetition;
}

/** Oldest first. */
export function erasuresOf(db: Db, objectId: string): Promise<ErasureRow[]> {
  return db.select(COLUMNS).from(erasures).where(eq(erasures.objectId, objectId)).orderBy(asc(erasures.erasedAt));
}

export function countErasures(db: Db, object: string): Promise<number> {
  return db.$count(erasures, eq(erasures.objectId, object));
}

export async function lastErasureOf(db: Db, objectId: string): Promise<ErasureRow | undefined> {
  return (await erasuresOf(db, objectId)).at(-1);
}

/** Has the replicas that are not known to have an erasure's log entry compared from the start. Without an id, of all objects. */
export async function resetErasedReplicas(tx: Db, objectId?: string): Promise<void> {
  await tx.execute(sql`update copies set version = 0, log_number = 0, due_at = clock_timestamp(), failures = 0 from erasures
    where copies.object_id = erasures.object_id and store <> ${ONLINE} and coalesce(copies.log_number < erasures.log_number, true)
      ${objectId ? sql`and copies.object_id = ${objectId}` : sql``}`);
  // Replication stops at a file that is lost, and only a repair gets a replica past that. It must not be put off.
  if (objectId) await tx.update(copies).set({ reportedAt: null }).where(eq(copies.objectId, objectId));
}
