// An erasure rewrites an object's history. A copy from before is then no witness of what the object should be, and what it
// has beyond the new history is destroyed, where a repair would put it in quarantine.

import { asc, eq, sql } from 'drizzle-orm';
import { ONLINE } from '../../model/storage/storage.js';
import type { Db } from '../db/connection.js';
import { erasures } from '../db/schema/erasures.js';
import { folderOf } from './archive/layout.js';
import type { Expectation } from './expectation.js';
import { examineIn, inWritingOrder } from './fill.js';
import { FILES_AT_ONCE, isPayload, isRight } from './object-files.js';
import type { Store } from './store.js';

export type ErasureRow = typeof erasures.$inferSelect;

/** What the log says of an erasure. */
export type ErasureDetails = Pick<ErasureRow, 'reason' | 'files' | 'snapshots'> & {
  operation: string;
  version: number;
  inventoryDigest: string;
};

/** Oldest first. */
export function erasuresOf(db: Db, objectId: string): Promise<ErasureRow[]> {
  return db.select().from(erasures).where(eq(erasures.objectId, objectId)).orderBy(asc(erasures.erasedAt));
}

export async function lastErasureOf(db: Db, objectId: string): Promise<ErasureRow | undefined> {
  return (await erasuresOf(db, objectId)).at(-1);
}

/** Has the replicas that are not known to have an erasure's log entry compared from the start. Without an id, of all objects. */
export async function resetErasedReplicas(tx: Db, objectId?: string): Promise<void> {
  await tx.execute(sql`update copies set version = 0, log_number = 0, due_at = clock_timestamp(), failures = 0 from erasures
    where copies.object_id = erasures.object_id and store <> ${ONLINE} and coalesce(copies.log_number < erasures.log_number, true)
      ${objectId ? sql`and copies.object_id = ${objectId}` : sql``}`);
}

/**
 * Removes from a copy all that the object no longer has, and leaves one that is merely incomplete. Call it before anything
 * is written there, so that a copy with the new history is sure to have nothing of the old. Returns how many files went.
 */
export async function scrub(
  store: Store,
  objectId: string,
  { frame, contents }: Pick<Expectation, 'frame' | 'contents'>,
  signal: AbortSignal,
): Promise<number> {
  const folder = folderOf(objectId);
  const unwanted = new Set<string>();
  for await (const paths of store.list(folder)) for (const path of paths) unwanted.add(path);
  for await (const files of inWritingOrder(contents(), frame)) {
    const present = files.filter(({ path }) => unwanted.has(path));
    // A deposited file never takes the path of another.
    const rewritten = present.filter(({ path }) => !isPayload(path));
    const found = await examineIn(store, objectId, rewritten, signal);
    const differing = new Set(rewritten.filter((file, index) => !isRight(file, found[index])));
    for (const file of present) if (!differing.has(file)) unwanted.delete(file.path);
  }
  const paths = Array.from(unwanted, (path) => `${folder}/${path}`);
  for (let start = 0; start < paths.length; start += FILES_AT_ONCE) {
    signal.throwIfAborted();
    await store.remove(paths.slice(start, start + FILES_AT_ONCE));
  }
  return paths.length;
}
