import { sql } from 'drizzle-orm';
import { z } from 'zod';
import type { Db } from '../../db/connection.js';
import { erasures } from '../../db/schema/erasures.js';
import { tombstones } from '../../db/schema/objects.js';
import { pids } from '../../db/schema/publishing.js';
import { ALL_SNAPSHOTS } from '../../objects/pids.js';
import { tombstoneOf } from '../../storage/archive/layout.js';
import { readStoredText, type Store, textAt } from '../../storage/store.js';
import { deleteObjectRows } from '../purge.js';

const Tombstone = z.object({
  object: z.string(),
  pids: z.array(z.string()),
  purgedAt: z.coerce.date(),
  erasure: z
    .object({ id: z.string(), reason: z.string(), files: z.int(), snapshots: z.record(z.string(), z.int()) })
    .optional(),
});

function parseTombstone(text: string): z.infer<typeof Tombstone> | undefined {
  try {
    return Tombstone.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}

/** Takes in the tombstone files of a store, which may be newer than the registry. Returns the names of damaged ones. */
export async function readTombstones(db: Db, store: Store, online: Store, signal: AbortSignal): Promise<string[]> {
  const damaged: string[] = [];
  for (const name of (await store.children('')).filter((one) => /^tombstone-\w+\.json$/.test(one))) {
    const text = (await readStoredText(store, name)) ?? '';
    const tombstone = parseTombstone(text);
    if (!tombstone || tombstoneOf(tombstone.object) !== name) {
      damaged.push(name);
      continue;
    }
    const { object: objectId, purgedAt, erasure } = tombstone;
    await db.insert(tombstones).values({ objectId, purgedAt }).onConflictDoNothing();
    if (erasure)
      await db
        .insert(erasures)
        .values({ ...erasure, objectId, erasedAt: purgedAt })
        .onConflictDoNothing();
    for (const pid of tombstone.pids) {
      const snapshot = Number(/\.v(\d+)$/.exec(pid)?.[1] ?? ALL_SNAPSHOTS);
      await db.insert(pids).values({ pid, objectId, snapshot, baseUrl: '' }).onConflictDoNothing();
    }
    if ((await readStoredText(online, name)) === undefined) await online.put([textAt(name, text)], 'root', signal);
  }
  return damaged;
}

/** For a catalog that is older than a purge. */
export function forgetPurged(tx: Db): Promise<void> {
  return deleteObjectRows(tx, sql`array(select id from objects join tombstones on tombstones.object_id = objects.id)`);
}
