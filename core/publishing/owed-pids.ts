import { and, eq, type SQL, sql } from 'drizzle-orm';
import type { OwedPid } from '../../model/operations/chores.js';
import { type Db, rows } from '../db/connection.js';
import { pids } from '../db/schema/publishing.js';

/** Those whose registrar has yet to hear of a change, the longest-waiting first. */
export function listOwedPids(db: Db, limit: number): Promise<OwedPid[]> {
  return rows<OwedPid>(
    db,
    sql`select pid, object_id as object, update_at::text as since from pids
      where update_at is not null order by update_at limit ${limit}`,
  );
}

/** A newer change has set another time, and is then not taken for done. */
function isAsListed({ pid, since }: OwedPid): SQL | undefined {
  return and(eq(pids.pid, pid), sql`update_at = ${since}::timestamptz`);
}

export async function isPidStillOwed(db: Db, owed: OwedPid): Promise<boolean> {
  return (await db.$count(pids, isAsListed(owed))) > 0;
}

export async function markPidUpdated(db: Db, owed: OwedPid): Promise<void> {
  await db.update(pids).set({ updateAt: null }).where(isAsListed(owed));
}

export async function putPidLast(db: Db, owed: OwedPid): Promise<void> {
  await db.update(pids).set({ updateAt: sql`now()` }).where(isAsListed(owed));
}
