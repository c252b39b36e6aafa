// ARCHIVE works out what leaves its path in two temporary tables, under the object's lock and in the transaction that makes
// the version. So edits always meet the head that the version is built on, and leave no trace if it fails.
//
// `leaving` has the head's entries that are removed or moved. `moves` says where those go that are moved.

import { type SQL, sql } from 'drizzle-orm';
import { type Db, inBatches, rows } from '../../../../core/db/connection.js';
import { parentIn } from '../../../../core/objects/files/path-sql.js';
import { FILE_STATE, IS_FILE, KEY_UNITS, keyOfPath } from '../../../../core/objects/files/trees.js';
import type { Ingest } from '../../../../core/operations/operations.js';
import {
  dropSupersededEntries,
  FOLDED_ASCII,
  foldedPath,
  stageEntries,
} from '../../../../core/transfers/ingest/staged-entries.js';
import { checkPath } from '../../../../lib/paths.js';

export interface Reshaping {
  tx: Db;
  ingest: Ingest;
  object: string;
  view: string;
  head: number;
}

export const FACTS = sql`sha256, url, size, media_type, mtime, executable`;
/** Of the row of `entries` or `staged_entries` in scope, for `leaving`. */
export const LEAVING = sql`view, key, path, fold, ${IS_FILE} as is_file, ${FACTS}`;

export async function openWorkspace(tx: Db): Promise<void> {
  await tx.execute(sql`create temporary table leaving on commit drop as select ${LEAVING} from entries with no data;
    create temporary table moves on commit drop as
      select view, key as source_key, path as source, key, path, fold, ${IS_FILE} as is_file, ${FACTS},
        false as is_carried from entries with no data`);
}

/** The rows of `entries` that a view has now. */
export function present({ object }: Reshaping, view: string): SQL {
  return sql`entries where object_id = ${object} and view = ${view} and until is null`;
}

/** The rows of `staged_entries` that put something into a view. */
export function arriving({ ingest }: Reshaping, view: string): SQL {
  return sql`staged_entries where operation_id = ${ingest.id} and view = ${view} and type <> 'removed'`;
}

/** Whether the entry in scope, of that table, is in `leaving`. */
export function isLeaving(table: string): SQL {
  const row = sql.identifier(table);
  return sql`exists (select from leaving where leaving.view = ${row}.view and leaving.key = ${row}.key)`;
}

/**
 * Adds moves from a query for `view`, `source_key`, `source`, `path`, `is_file` and the facts. `isCarried` picks those
 * that only go along with their folder, and so cannot meet anything that the folder does not.
 */
export async function addMoves(tx: Db, query: SQL, isCarried = sql`false`): Promise<void> {
  const isPlain = sql`octet_length(path) = length(path) and length(path) <= ${KEY_UNITS}`;
  const { rowCount } = await tx.execute(sql`insert into moves
    select view, source_key, source, case when ${isPlain} then path end, path,
      hashtextextended(${FOLDED_ASCII}, 0), is_file, ${FACTS}, ${isCarried} from (${query}) found`);
  if (!rowCount) return;
  // PostgreSQL can work out neither the key of a long path nor the fold of one beyond ASCII.
  const others = sql`select ctid::text as place, path from moves where key is null`;
  for await (const batch of inBatches<{ place: string; path: string }>(tx, others)) {
    const places = sql`${sql.param(batch.map(({ place }) => place))}::tid[]`;
    const keys = sql.param(batch.map(({ path }) => keyOfPath(checkPath(path))));
    const folded = sql.param(batch.map(({ path }) => foldedPath(path)));
    await tx.execute(sql`update moves set key = given.key, fold = hashtextextended(folded, 0)
      from unnest(${places}, ${keys}::text[], ${folded}::text[]) given (place, key, folded)
      where moves.ctid = any(${places}) and moves.ctid = place`);
  }
}

/** Whether the two tables change anything. They do not where all that leaves is uploaded again as it was. */
export async function changesEntries({ tx, ingest }: Reshaping): Promise<boolean> {
  const query = sql`select from moves union all select from (select view, key, ${FILE_STATE} as state from leaving) left_behind
    where not exists (select from staged_entries where operation_id = ${ingest.id} and type <> 'removed'
      and (view, key) = (left_behind.view, left_behind.key) and ${FILE_STATE} is not distinct from state) limit 1`;
  return (await rows(tx, query)).length > 0;
}

/**
 * Moves become staged entries, to be checked like any. What was uploaded to a move's target stands, and only learns
 * where it came from. Those that are carried, which may be very many, are spared the detour.
 */
async function placeMoves({ tx, ingest, object, head }: Reshaping): Promise<void> {
  const { id, checkpoint } = ingest;
  const isDirect = sql`(is_carried and view <> all(${sql.param(checkpoint.replacedViews ?? [])}::text[]))`;
  await tx.execute(sql`with met as (
      update staged_entries staged set moved_from = source,
        mtime = case when is_file then staged.mtime else coalesce(staged.mtime, moves.mtime) end
      from moves where operation_id = ${id} and (staged.view, staged.key) = (moves.view, moves.key)
        and type <> 'removed' and (type = 'file') = is_file
      returning staged.view, staged.key),
    unmet as not materialized (
      select * from moves where not exists (select from met where (met.view, met.key) = (moves.view, moves.key))),
    direct as (insert into entries (object_id, since, view, key, path, fold, moved_from, ${FACTS})
      select ${object}, ${head + 1}, view, key, path, fold, source, ${FACTS} from unmet where ${isDirect})
    insert into staged_entries (operation_id, type, view, key, path, fold, moved_from, ${FACTS})
    select ${id}, case when is_file then 'file' else 'folder' end, view, key, path, fold, source, ${FACTS}
      from unmet where not ${isDirect}`);
  const parents = sql`select view, ${parentIn(sql`path`)} as path from moves where not is_carried and strpos(path, '/') > 0
    except select view, path from moves where not is_file`;
  let hasParents = false;
  for await (const folders of inBatches<{ view: string; path: string }>(tx, parents)) {
    await stageEntries(
      tx,
      ingest,
      folders.map((folder) => ({ type: 'parent', ...folder })),
    );
    hasParents = true;
  }
  if (hasParents) await dropSupersededEntries(tx, id);
}

/** Carries both tables out in the next version's entries, over which the staged ones are then laid. */
export async function applyWorkspace(reshaping: Reshaping): Promise<void> {
  const { tx, object, head } = reshaping;
  await tx.execute(sql`update entries set until = ${head + 1}
    where object_id = ${object} and until is null and ${isLeaving('entries')}`);
  await placeMoves(reshaping);
}
