// ARCHIVE works out what leaves its path in two temporary tables, under the object's lock, and then writes that as staged
// entries in the transaction that makes the version. So edits always meet the head that the version is built on.
//
// `leaving` has the head's entries that are removed or moved. `moves` says where those go that are moved.

import { type SQL, sql } from 'drizzle-orm';
import { type Db, inBatches } from '../../../../core/db/connection.js';
import { parentIn } from '../../../../core/objects/files/path-sql.js';
import { IS_FILE, KEY_UNITS, keyOfPath } from '../../../../core/objects/files/trees.js';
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
      select view, key as source_key, path as source, key, path, fold, ${IS_FILE} as is_file, ${FACTS} from entries with no data`);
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

/** Adds moves from a query for `view`, `source_key`, `source`, `path`, `is_file` and the facts. Returns how many. */
export async function addMoves(tx: Db, query: SQL): Promise<number> {
  const isPlain = sql`octet_length(path) = length(path) and length(path) <= ${KEY_UNITS}`;
  const { rowCount } = await tx.execute(sql`insert into moves
    select view, source_key, source, case when ${isPlain} then path end, path,
      hashtextextended(${FOLDED_ASCII}, 0), is_file, ${FACTS} from (${query}) found`);
  if (!rowCount) return 0;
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
  return rowCount;
}

/** Writes both tables as staged entries. What was uploaded to a move's target stands, and only learns where it came from. */
export async function stageWorkspace({ tx, ingest }: Reshaping): Promise<void> {
  const { id } = ingest;
  const isAtTarget = sql`operation_id = ${id} and (staged.view, staged.key) = (moves.view, moves.key)
    and type <> 'removed' and (type = 'file') = is_file`;
  await tx.execute(sql`with met as (
      update staged_entries staged set moved_from = source,
        mtime = case when is_file then staged.mtime else coalesce(staged.mtime, moves.mtime) end
      from moves where ${isAtTarget} returning staged.view, staged.key)
    insert into staged_entries (operation_id, type, view, key, path, fold, moved_from, ${FACTS})
    select ${id}, case when is_file then 'file' else 'folder' end, view, key, path, fold, source, ${FACTS} from moves
      where not exists (select from met where (met.view, met.key) = (moves.view, moves.key))`);
  const orphaned = sql`select distinct view, ${parentIn(sql`path`)} as path from moves where strpos(path, '/') > 0
    except select view, path from moves where not is_file`;
  let hasParents = false;
  for await (const folders of inBatches<{ view: string; path: string }>(tx, orphaned)) {
    await stageEntries(
      tx,
      ingest,
      folders.map((folder) => ({ type: 'parent', ...folder })),
    );
    hasParents = true;
  }
  if (hasParents) await dropSupersededEntries(tx, id);
  await tx.execute(sql`insert into staged_entries (operation_id, type, view, key, path, fold, size, executable)
    select ${id}, 'removed', view, key, path, fold, 0, false from leaving`);
}
