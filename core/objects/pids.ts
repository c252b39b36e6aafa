import { and, eq, sql } from 'drizzle-orm';
import { USERS, WORLD } from '../../model/people/roles.js';
import type { Db } from '../db/connection.js';
import { tombstones } from '../db/schema/objects.js';
import { pids } from '../db/schema/publishing.js';
import { newestReleased, type SnapshotRow, snapshotsOf } from './snapshots.js';

export const ALL_SNAPSHOTS = 0;

export async function findPid(db: Db, objectId: string, snapshot: number): Promise<string | undefined> {
  const [found] = await db
    .select()
    .from(pids)
    .where(and(eq(pids.objectId, objectId), eq(pids.snapshot, snapshot)));
  return found?.pid;
}

/** Returns the PID that this snapshot was given first, so that a repetition never mints a second one. */
export async function reservePid(db: Db, candidate: Omit<typeof pids.$inferInsert, 'updateAt'>): Promise<string> {
  await db.insert(pids).values(candidate).onConflictDoNothing();
  const reserved = await findPid(db, candidate.objectId, candidate.snapshot);
  if (!reserved) throw new Error(`The PID ${candidate.pid} belongs to another object.`);
  return reserved;
}

export type PidRow = typeof pids.$inferSelect;

/** What the PID for all snapshots stands for: the newest that is released, or failing that the newest that ever was. */
export function snapshotForAll(all: SnapshotRow[]): SnapshotRow | undefined {
  return (
    newestReleased(all, WORLD) ?? newestReleased(all, USERS) ?? all.findLast(({ audience }) => audience) ?? all.at(-1)
  );
}

/** `pid` is in lower case. */
export async function resolvePid(db: Db, pid: string): Promise<{ row: PidRow; snapshot: SnapshotRow } | undefined> {
  const [row] = await db.select().from(pids).where(sql`lower(pid) = ${pid}`);
  const all = row ? await snapshotsOf(db, row.objectId) : [];
  const snapshot =
    row?.snapshot === ALL_SNAPSHOTS ? snapshotForAll(all) : all.find(({ number }) => number === row?.snapshot);
  return row && snapshot && { row, snapshot };
}

/** A PID whose object has been purged, and when that was. */
export async function findPurgedPid(db: Db, pid: string): Promise<(PidRow & { purgedAt: Date }) | undefined> {
  const [found] = await db
    .select({ row: pids, purgedAt: tombstones.purgedAt })
    .from(pids)
    .innerJoin(tombstones, eq(tombstones.objectId, pids.objectId))
    .where(sql`lower(pid) = ${pid}`);
  return found && { ...found.row, purgedAt: found.purgedAt };
}
