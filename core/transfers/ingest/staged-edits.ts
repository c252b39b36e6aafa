// The removals and moves that an ingest has been asked for. ARCHIVE turns them into staged entries.

import { extname } from 'node:path/posix';
import { sql } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import { LIMITS } from '../../../lib/limits.js';
import { quote } from '../../../lib/paths.js';
import { countOf } from '../../../lib/quantities.js';
import type { TreeEdits } from '../../../model/objects/changes.js';
import { type Db, inBatches, only, rows } from '../../db/connection.js';
import { keyOfPath } from '../../objects/files/trees.js';
import { mediaTypeOf } from './staged-entries.js';

const EDITS_IN_INGEST = 2 * LIMITS.filesInView;

/** Only a new extension says something new about the content. */
function mediaTypeAfter(from: string, to: string): string | null {
  return extname(from).toLowerCase() === extname(to).toLowerCase() ? null : mediaTypeOf(to);
}

/** Saying the same twice is no error. */
export async function stageEdits(tx: Db, id: string, edits: TreeEdits): Promise<void> {
  const { remove = [], removeMatching = [], move = [] } = edits;
  const listed = [
    ...remove.map((path) => ({ path })),
    ...removeMatching.map((path) => ({ path, is_pattern: true })),
    ...move.map(({ from, to }) => ({ path: from, target: to, media_type: mediaTypeAfter(from, to) })),
  ].map((edit) => ({ is_pattern: false, ...edit, key: keyOfPath(edit.path) }));
  const given = sql`json_to_recordset(${JSON.stringify(listed)})
    as given (is_pattern boolean, key text collate "C", path text, target text collate "C", media_type text)`;
  await tx.execute(sql`insert into staged_edits (operation_id, is_pattern, key, path, target, media_type)
    select ${id}, * from ${given} on conflict do nothing`);
  const [twice] = await rows<{ path: string }>(
    tx,
    sql`select path from ${given} where target is distinct from
      (select target from staged_edits where (operation_id, is_pattern, key) = (${id}, given.is_pattern, given.key)) limit 1`,
  );
  if (twice)
    throw new WharfError(
      'invalid-request',
      `${quote(twice.path)} can be removed, or moved to one place, but not both.`,
    );
  const totals = sql`select count(*) as paths, count(*) filter (where is_pattern) as patterns
    from staged_edits where operation_id = ${id}`;
  const { paths, patterns } = only(await rows<{ paths: number; patterns: number }>(tx, totals));
  if (paths <= EDITS_IN_INGEST && patterns <= LIMITS.patternsInIngest) return;
  const limits = `${countOf(EDITS_IN_INGEST, 'path')} and ${countOf(LIMITS.patternsInIngest, 'pattern')}`;
  throw new WharfError('limit-exceeded', `One ingest removes and moves at most ${limits}.`);
}

export async function hasStagedEdits(db: Db, id: string): Promise<boolean> {
  return (await rows(db, sql`select from staged_edits where operation_id = ${id} limit 1`)).length > 0;
}

export async function* readStagedEdits(tx: Db, id: string): AsyncGenerator<Required<TreeEdits>> {
  const query = sql`select path, target, is_pattern as "isPattern" from staged_edits where operation_id = ${id}`;
  for await (const batch of inBatches<{ path: string; target: string | null; isPattern: boolean }>(tx, query)) {
    yield {
      remove: batch.flatMap(({ path, target, isPattern }) => (target || isPattern ? [] : path)),
      removeMatching: batch.flatMap(({ path, isPattern }) => (isPattern ? path : [])),
      move: batch.flatMap(({ path, target }) => (target ? { from: path, to: target } : [])),
    };
  }
}

export async function removeStagedEdits(db: Db, id: string): Promise<void> {
  await db.execute(sql`delete from staged_edits where operation_id = ${id}`);
}
