// Follows what an erasure names back through its renames. In `erased_names`, `round` counts the steps from a path that
// was asked for.

import { type SQL, sql } from 'drizzle-orm';
import type { Db } from '../../db/connection.js';
import { hasPath, liesBelow, parentIn } from '../../objects/files/path-sql.js';
import { IS_FILE } from '../../objects/files/trees.js';

/** Whether the row of `entries` in scope goes. */
export const IS_ERASED = sql`exists (select from erased
  where (erased.view, erased.key, erased.since) = (entries.view, entries.key, entries.since))`;

/** Two look-ups by index. */
export function entriesAtOrBelow(object: string, view: SQL, path: SQL): SQL {
  const ofView = sql`select * from entries where object_id = ${object} and view = ${view}`;
  return sql`${ofView} and ${hasPath(path)} union all ${ofView} and ${liesBelow(path)} offset 0`;
}

/** The rows `matching` of `entries` that are at or below one of the `names`, in any view. */
function matchingNames(object: string): SQL {
  const views = sql`select distinct json_object_keys(views) collate "C" as name from versions where object_id = ${object}`;
  return sql`erased_names names, (${views}) views, lateral (${entriesAtOrBelow(object, sql`views.name`, sql`names.path`)}) matching`;
}

/**
 * Under an earlier name, it leaves out what belongs to something else that had the name before: a row that has been moved,
 * itself or with a folder above it, to where nothing is erased. A folder such as incoming/ may serve one subject after another.
 */
export function selectByNames(object: string, round: number): SQL {
  const matches = sql`select matching.*, names.last from ${matchingNames(object)}
    where round = ${round} and matching.since between names.first and names.last`;
  if (round === 0) return matches;
  return sql`with matches as materialized (${matches}),
    departures as materialized (select moved_from, since as left_in from entries
      where object_id = ${object} and moved_from is not null and not ${IS_ERASED}),
    places as materialized (select view, key, since, last, path, array_to_string(parts[1:depth], '/') as former
      from matches, string_to_array(path, '/') parts, generate_subscripts(parts, 1) depth),
    departed as materialized (select view, key, since, last from places join departures on moved_from = former
      where left_in > since and left_in <= last + (former = path)::int)
    select * from matches where not exists (select from departed
      where (view, key, since, last) = (matches.view, matches.key, matches.since, matches.last))`;
}

/** Whether the path of the row of that name was free in the version before. */
function hasNoPredecessor(object: string, table: string): SQL {
  const row = sql.identifier(table);
  return sql`(select true from entries former where former.object_id = ${object}
    and (former.view, former.key, former.until) = (${row}.view, ${row}.key, ${row}.since) limit 1) is null`;
}

/**
 * Adds the names that what is selected had before a rename, or in the version that a revert took it from. Each reaches back
 * to where it was given, since whatever had it before that was another thing. False if none is new.
 */
export async function findEarlierNames(tx: Db, object: string, round: number): Promise<boolean> {
  const given = sql`select max(since) from entries where object_id = ${object} and view = origins.view and ${hasPath(sql`origins.name`)}
    and since <= origins.last and (moved_from is not null or ${hasNoPredecessor(object, 'entries')})`;
  // What has come with its folder is covered by the folder's name.
  const { rowCount } = await tx.execute(sql`with arrivals as materialized (
      select view, since, path as target, moved_from as name, since - 1 as last from erased
        where moved_from is not null and why <> 'made'
      union all select view, since, path, path, reverted_to from erased join versions on (object_id, number) = (${object}, since)
        where reverted_to is not null and why = 'earlier' and ${hasNoPredecessor(object, 'erased')})
    insert into erased_names select name, coalesce((${given}), 1), last, ${round}::int from arrivals origins
    where not exists (select from arrivals above where (above.view, above.since, above.last) = (origins.view, origins.since, origins.last)
      and above.target = ${parentIn(sql`origins.target`)} and above.name = ${parentIn(sql`origins.name`)})
    on conflict do nothing`);
  return Boolean(rowCount);
}

/** Selects the `path` of files that stay although they had an earlier name, since they were removed before it was given anew. */
export function selectRemovedNamesakes(object: string): SQL {
  const spared = sql`select matching.* from ${matchingNames(object)} where round > 0 and matching.until <= names.first`;
  return sql`select path from (${spared}) entries where ${IS_FILE} and not ${IS_ERASED}
    and not exists (select from entries next where next.object_id = ${object}
      and (next.view, next.since, coalesce(next.moved_from, next.path)) = (entries.view, entries.until, entries.path))`;
}
