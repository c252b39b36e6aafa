// Keeps a rebuild from bringing back what was erased. It hears of an erasure from the registry, or from any copy's log.

import { sql } from 'drizzle-orm';
import pMap from 'p-map';
import { WharfError } from '../../../lib/errors.js';
import type { Db } from '../../db/connection.js';
import { erasures } from '../../db/schema/erasures.js';
import { logEntries } from '../../db/schema/objects.js';
import { folderOf } from '../../storage/archive/layout.js';
import { type ErasureDetails, type ErasureRow, erasuresOf, lastErasureOf } from '../../storage/erasures.js';
import { describeOutdated } from '../../storage/expectation.js';
import { readStoredText, type Store, Unreachable } from '../../storage/store.js';
import type { LogEntry } from './object-folder.js';

/** Undefined for any other entry. */
export function erasureIn({ type, external, details, object, number, time }: LogEntry): ErasureRow | undefined {
  if (type !== 'ERASURE' || external) return undefined;
  const { operation, reason, files, snapshots, version, inventoryDigest, first } = details as ErasureDetails;
  const entry = { objectId: object, logNumber: number, erasedAt: new Date(first?.at ?? time) };
  return { id: operation, reason, files, snapshots, version, inventoryDigest, ...entry };
}

async function erasuresIn(store: Store, id: string): Promise<ErasureRow[]> {
  const logs = `${folderOf(id)}/logs`;
  async function read(name: string): Promise<ErasureRow[]> {
    try {
      const erasure = erasureIn(JSON.parse((await readStoredText(store, `${logs}/${name}`)) ?? ''));
      return erasure?.objectId === id ? [erasure] : [];
    } catch (error) {
      // Whoever mends the folder deals with a damaged entry.
      return error instanceof Unreachable ? Promise.reject(error) : [];
    }
  }
  return (await pMap(await store.children(logs), read, { concurrency: 8 })).flat();
}

/** Takes in the erasures that the copies' logs know, since the registry may be older. Returns the object's last. */
export async function learnErasures(db: Db, stores: Store[], id: string): Promise<ErasureRow | undefined> {
  for (const store of stores)
    for (const erasure of await erasuresIn(store, id)) await db.insert(erasures).values(erasure).onConflictDoNothing();
  return lastErasureOf(db, id);
}

/** Those that the catalog's log of the object lacks. */
export async function unloggedErasures(db: Db, id: string): Promise<ErasureRow[]> {
  const unlogged: ErasureRow[] = [];
  for (const erasure of await erasuresOf(db, id)) if (!(await isLogged(db, erasure))) unlogged.push(erasure);
  return unlogged;
}

async function isLogged(db: Db, { id, objectId, logNumber }: ErasureRow): Promise<boolean> {
  const isIt = sql`object_id = ${objectId} and number = ${logNumber} and strpos(body, ${`"operation": "${id}"`}) > 0`;
  return (await db.$count(logEntries, isIt)) > 0;
}

/** A catalog that has the object as it is after the erasure is not rolled back. */
export async function checkRepeatable(db: Db, erasure: ErasureRow): Promise<void> {
  if (await isLogged(db, erasure)) throw new WharfError('archive-damaged', describeOutdated(erasure.objectId));
}
