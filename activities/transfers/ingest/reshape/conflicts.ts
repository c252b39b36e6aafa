// Holds an ingest that names a base against what others have changed since.

import { type SQL, sql } from 'drizzle-orm';
import { type Db, rows } from '../../../../core/db/connection.js';
import { FILE_STATE } from '../../../../core/objects/files/trees.js';
import type { Ingest } from '../../../../core/operations/operations.js';
import { isAtOrBelowPath, viewOf } from '../../../../core/transfers/ingest/staged-entries.js';
import { WharfError } from '../../../../lib/errors.js';
import { quote } from '../../../../lib/paths.js';
import { countOf } from '../../../../lib/quantities.js';
import { baseOf } from '../../../../model/plans.js';
import { arriving, type Reshaping } from './workspace.js';

const CONFLICTS_LISTED = 1000;
const CONFLICTS_NAMED = 3;

export class Conflict extends WharfError {
  constructor(
    readonly paths: string[],
    count: number,
    base: number,
  ) {
    const more = count > CONFLICTS_NAMED ? ` and ${countOf(count - CONFLICTS_NAMED, 'other path')}` : '';
    const named = paths.slice(0, CONFLICTS_NAMED).map(quote).join(', ');
    super('conflict', `Another change since version ${base} has also touched ${named}${more}. Nothing was changed.`);
  }
}

/** A path conflicts if others have changed its file, and this ingest would make something else of it. */
export async function checkNoConflicts(reshaping: Reshaping, base: number, hasEdits: boolean): Promise<void> {
  const { tx, ingest, object, view } = reshaping;
  const stateIf = (condition: SQL): SQL => sql`min(${FILE_STATE}) filter (where ${condition})`;
  const [then, now] = [stateIf(sql`since <= ${base}`), stateIf(sql`until is null`)];
  const edited = hasEdits ? sql`edited` : sql`(select *, path as target from leaving where false) edited`;
  const found = await rows<{ path: string; count: number }>(
    tx,
    sql`with drift as materialized (
        select min(path) as path, ${now} as state from entries
        where object_id = ${object} and view = ${view} and (since > ${base} or until > ${base})
        group by key having ${then} is distinct from ${now}),
      wanted as (select distinct on (path) path, state from (
          select path, ${FILE_STATE} as state, 1 as rank from ${arriving(reshaping, view)}
          union all select target, ${FILE_STATE}, 2 from ${edited} where target is not null
          union all select path, null, 3 from ${edited}
          union all select path, null, 3 from leaving
          union all select path, null, 3 from staged_edits where operation_id = ${ingest.id} and not is_pattern) wishes
        where path in (select path from drift) order by path, rank)
      select path, count(*) over () from (
        select path from drift join wanted using (path) where wanted.state is distinct from drift.state
        -- A move has lost its file, unless the others have made the same move.
        union select edited.path from ${edited} join drift source on source.path = edited.path
          left join drift made on made.path = edited.target
          where is_file and target is not null and (source.state is not null or made.state is distinct from ${FILE_STATE})) conflicts
      order by path limit ${CONFLICTS_LISTED}`,
  );
  if (found[0])
    throw new Conflict(
      found.map(({ path }) => path),
      found[0].count,
      base,
    );
}

/** Where a path is taken by something that came after the base, the mistake is not the caller's. */
export async function checkNoNewerClash(tx: Db, ingest: Ingest, path: string): Promise<void> {
  const base = baseOf(ingest.plan);
  if (!base) return;
  const newer = sql`select from entries where object_id = ${ingest.plan.object} and view = ${viewOf(ingest)}
    and until is null and since > ${base} and ${isAtOrBelowPath(path)} limit 1`;
  if ((await rows(tx, newer)).length > 0) throw new Conflict([path], 1, base);
}
