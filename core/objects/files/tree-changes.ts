// What has become of a view's files between two versions, in numbers and in brief.

import { type SQL, sql } from 'drizzle-orm';
import { type Outline, PARTS_NAMED } from '../../../model/objects/story.js';
import type { ChangeCounts } from '../../../model/operations/operations.js';
import { type Db, only, rows } from '../../db/connection.js';
import { serves } from '../metadata/annotations.js';
import { type Span, selectMoves } from './moves.js';
import { parentIn } from './path-sql.js';
import { FILE_STATE, IS_FILE, inVersion } from './trees.js';

export const NO_CHANGES: ChangeCounts = { added: 0, replaced: 0, removed: 0, moved: 0 };

/** Selects `change`, `path` and `is_file` of each entry that differs, and the `origin` and `state` of a moved one. */
function selectChanges(span: Span): SQL {
  const { object, view, from, to } = span;
  return sql`with moved as materialized (${selectMoves(span)}),
    touched as materialized (
      select path, since, ${IS_FILE} as is_file, ${FILE_STATE} as state from entries
      where object_id = ${object} and view = ${view} and ${serves('entries', from)} <> ${serves('entries', to)})
    select case when origin is not null then 'moved' when old.path is null then 'added'
        when new.path is null then 'removed' else 'replaced' end as change,
        coalesce(new.path, old.path) as path, coalesce(new.is_file, old.is_file) as is_file, origin, new.state
      from (select * from touched where since <= ${from} and not exists (select from moved where origin = touched.path)) old
      full join (select touched.*, origin from touched left join moved using (path) where since > ${from}) new
        on (new.path, new.is_file, new.origin is null) = (old.path, old.is_file, true)
      where origin is not null or old.path is null or new.path is null or old.state <> new.state`;
}

const COUNTS = sql`select coalesce(json_object_agg(change, files), '{}') from (
  select change, count(*) as files from changes where is_file group by change) counted`;

/** Needs a transaction that plans for many rows. */
export async function countChanges(tx: Db, span: Span): Promise<ChangeCounts> {
  const query = sql`with changes as (${selectChanges(span)}) select (${COUNTS}) as counts`;
  return { ...NO_CHANGES, ...only(await rows<{ counts: Partial<ChangeCounts> }>(tx, query)).counts };
}

/** A change to a folder stands for the like changes to all that is in it. Needs a transaction that plans for many rows. */
export async function outlineChanges(tx: Db, span: Span): Promise<Outline> {
  const [parent, formerParent] = [parentIn(sql`path`), parentIn(sql`origin`)];
  const query = sql`with changes as materialized (${selectChanges(span)}),
    tops as (select *, row_number() over (partition by change order by is_file, path) as rank from changes
      where not exists (select from (select change as kind, path as folder, coalesce(origin, '') as was from changes where not is_file) folders
        where (kind, folder, was) = (change, ${parent}, coalesce(${formerParent}, '')))),
    named as (select change, path, origin, is_file as "isFile",
        case when is_file then 1 else (select count(*) from changes below where is_file and change = tops.change
          and starts_with(path, tops.path || '/') and starts_with(coalesce(origin, ''), coalesce(tops.origin || '/', ''))) end as files
      from tops where rank <= ${PARTS_NAMED} order by change, rank)
    select (${COUNTS}) as counts, (select coalesce(json_agg(named), '[]') from named) as parts,
      (select count(*) from changes join entries on entries.path = origin and ${FILE_STATE} <> state
        where ${inVersion(span.object, span.from)} and view = ${span.view} and until is not null) as edited`;
  const { counts, ...rest } = only(await rows<Outline>(tx, query));
  return { counts: { ...NO_CHANGES, ...counts }, ...rest };
}
