// The files of a tree, as the bucket has them.

import { type SQL, sql } from 'drizzle-orm';
import { compareBytes } from '../../../lib/paths.js';
import type { TreeRef } from '../../../model/objects/trees.js';
import { type Db, isAnyOf, rows } from '../../db/connection.js';
import {
  ENTRY_COLUMNS,
  KEY_UNITS,
  keyOfPath,
  keyPrefix,
  LAST_CHARACTERS,
  type StoredEntry,
  selectEntries,
} from '../../objects/files/trees.js';

/**
 * When the file came to its place, in seconds since 1970. Unlike its own time, that moves on whenever its bytes change.
 * A withdrawal counts too, since it can put an older file in the place of the newest.
 */
function modifiedAt({ object }: TreeRef): SQL {
  return sql`floor(date_part('epoch', greatest(
    (select created_at from versions where object_id = ${object} and number = entries.since),
    (select max(withdrawn_at) from snapshots where object_id = ${object})))) as "modifiedAt"`;
}

export type DatedEntry = StoredEntry & { modifiedAt: number };

export interface ListedFile {
  path: string;
  size: number;
  sha256: string;
  modifiedAt: number;
}

export function findEntries(db: Db, tree: TreeRef, paths: string[]): Promise<DatedEntry[]> {
  const columns = sql`${ENTRY_COLUMNS}, ${modifiedAt(tree)}`;
  return rows(db, sql`${selectEntries(tree, columns)} and ${isAnyOf(sql`key`, paths.map(keyOfPath))}`);
}

const STEM_UNITS = KEY_UNITS - 2;

/** As much of a text as the key of any path that starts with it does too. */
function stemOf(text: string): string {
  return keyPrefix(text, STEM_UNITS);
}

function startsWith(prefix: string): SQL {
  const stem = stemOf(prefix);
  return sql`key >= ${stem} and key < ${stem + LAST_CHARACTERS} and starts_with(path, ${prefix})`;
}

/** The first stored files after a path, strictly in the order of their paths' bytes. Call it in `inIndexOrder`. */
export async function filesAfter(
  tx: Db,
  tree: TreeRef,
  { prefix, after, limit }: { prefix: string; after: string; limit: number },
): Promise<ListedFile[]> {
  const read = (start: string, order: SQL): Promise<ListedFile[]> =>
    rows(
      tx,
      sql`${selectEntries(tree, sql`path, size, sha256, ${modifiedAt(tree)}`)} and sha256 is not null and ${startsWith(start)}
        and key >= ${stemOf(after)} and path > ${after} order by ${order} limit ${limit}`,
    );
  const found = await read(prefix, sql`key`);
  if (found.every(({ path }) => path.length < STEM_UNITS - 1)) return found;
  // The keys of very long paths with one stem are in no order, so those that the limit has cut through are read again.
  const stem = stemOf(found.at(-1)?.path ?? '');
  const again = await read(stem.length > prefix.length ? stem : prefix, sql`path`);
  const all = [...found.filter(({ path }) => !path.startsWith(stem)), ...again];
  return all.sort((one, other) => compareBytes(one.path, other.path)).slice(0, limit);
}
