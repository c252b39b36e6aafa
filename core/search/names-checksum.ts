// The indexer sums up the files that it has been through and the rows that it has made of their names. Verifying then
// needs one pass over each table, and does not have to cut every name into words again.
import { sql } from 'drizzle-orm';
import { DEFAULT_VIEW } from '../../model/objects/trees.js';
import { PUBLIC_VIEW } from '../../model/publishing/publications.js';
import { type Db, only, rows } from '../db/connection.js';
import type { searchProgress } from '../db/schema/search.js';
import { givenPassages, type PassageRow } from './store.js';

/** Of the row of `entries` in scope. */
export const FILE_HASH = sql`hashtextextended(concat_ws(' ', view, key, since, path, sha256, size, media_type), 0)`;

const NAMES_CHECKSUM = sql`coalesce(bit_xor(
  hashtextextended(concat_ws(' ', key, since, number, text, words, sha256), 0)), 0)`;

/** `files` have their FILE_HASH. */
export async function addToChecksum(tx: Db, id: string, files: { hash: string }[], names: PassageRow[]): Promise<void> {
  if (files.length === 0) return;
  const ofFiles = String(files.reduce((sum, { hash }) => sum ^ BigInt(hash), 0n));
  await tx.execute(sql`update search_progress
    set names_checksum = names_checksum # ${ofFiles}::bigint # (select ${NAMES_CHECKSUM} from ${givenPassages(names)})
    where object_id = ${id}`);
}

/** Whether the index has the names of just the files that it should by now, and each text that they lead to is queued. */
export async function hasNames(tx: Db, progress: typeof searchProgress.$inferSelect): Promise<boolean> {
  const { objectId, version, pass } = progress;
  const isPassed = pass
    ? sql`since <= ${pass.version}
      and (view = ${PUBLIC_VIEW}, key, since) <= (${pass.view === PUBLIC_VIEW}, ${pass.after[0]}, ${pass.after[1]})`
    : sql`false`;
  const query = sql`select names_checksum = files.checksum # names.checksum and names.queued is not false as holds
    from search_progress,
      (select coalesce(bit_xor(${FILE_HASH}), 0) as checksum from entries where object_id = ${objectId}
        and view in (${DEFAULT_VIEW}, ${PUBLIC_VIEW}) and sha256 is not null and (since <= ${version} or ${isPassed})) files,
      (select ${NAMES_CHECKSUM} as checksum, bool_and(sha256 is null or (select true from search_extractions
          where object_id = ${objectId} and kind = 'text' and key = name.sha256 and since = 0) is not null) as queued
        from search_passages name where object_id = ${objectId} and kind = 'file-name') names
    where object_id = ${objectId}`;
  return only(await rows<{ holds: boolean }>(tx, query)).holds;
}
