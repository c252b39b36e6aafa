// Follows files and folders through the versions in which they were moved.

import { type SQL, sql } from 'drizzle-orm';
import { isAnyOf } from '../../db/connection.js';
import { serves } from '../metadata/annotations.js';
import { hasPath } from './path-sql.js';

/** A view in two versions, of which `from` is the earlier. */
export interface Span {
  object: string;
  view: string;
  from: number;
  to: number;
}

function ofView({ object, view }: Span): SQL {
  return sql`entries where object_id = ${object} and view = ${view}`;
}

/** Selects the row that took a path's entry elsewhere in a version. The hash is what `entries_moved` indexes. */
function selectMovedAway(span: Span, path: SQL, version: SQL): SQL {
  return sql`select key, path, until, since, moved_from from entries where object_id = ${span.object} and moved_from is not null
    and hashtextextended(moved_from, 0) = hashtextextended(${path}, 0) and moved_from = ${path}
    and (view, since) is not distinct from (${span.view}, ${version})`;
}

function hasMoves(span: Span): SQL {
  return sql`exists (select from ${ofView(span)} and moved_from is not null and since > ${span.from} and since <= ${span.to})`;
}

/** Selects `origin`, `key` and `path` of each entry that is elsewhere in the later version, or of those of some keys. */
export function selectMoves(span: Span, originKeys?: string[]): SQL {
  const { from, to } = span;
  if (to === from + 1 && !originKeys) {
    return sql`select moved_from as origin, key, path from ${ofView(span)} and since = ${to}
      and moved_from in (select path from ${ofView(span)} and until = ${to})`;
  }
  return sql`with recursive trace as (
      select path as origin, key, path, until from ${ofView(span)} and since <= ${from} and until > ${from} and until <= ${to}
        and ${hasMoves(span)} ${originKeys ? sql`and ${isAnyOf(sql`key`, originKeys)}` : sql``}
      union all select origin, next.key, next.path, next.until from trace, lateral (
        (${selectMovedAway(span, sql`trace.path`, sql`trace.until`)})
        union all select key, path, until, since, moved_from from ${ofView(span)}
          and key = trace.key and since = trace.until and moved_from is null
        limit 1) next
      where trace.until <= ${to})
    select origin, key, path from trace where (until is null or until > ${to}) and path <> origin`;
}

/** The same, for those that have some keys in the later version. */
export function selectMovesInto(span: Span, keys: string[]): SQL {
  const { from, to } = span;
  const before = sql`coalesce(trace.moved_from, trace.origin)`;
  return sql`with recursive trace as (
      select key as last_key, path as last, path as origin, since, moved_from from ${ofView(span)}
        and ${isAnyOf(sql`key`, keys)} and since > ${from} and ${serves('entries', to)} and ${hasMoves(span)}
      union all select last_key, last, former.* from trace, lateral (
        select path, since, moved_from from ${ofView(span)} and ${hasPath(before)} and until = trace.since limit 1) former
      where trace.since > ${from} and (trace.moved_from is not null
        or (select true from (${selectMovedAway(span, sql`trace.origin`, sql`trace.since`)}) moved limit 1) is null))
    select origin, last_key as key, last as path from trace where since <= ${from} and last <> origin`;
}
