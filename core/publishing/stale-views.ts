// A view does not follow later deposits, so one that a snapshot releases may have files that were corrected since.
import { type SQL, sql } from 'drizzle-orm';
import { countOf } from '../../lib/quantities.js';
import { DEFAULT_VIEW, type Totals } from '../../model/objects/trees.js';
import type { ViewDefinition } from '../../model/objects/views.js';
import {
  INSTITUTION_VIEW,
  MOST_DIFFERENCES,
  PUBLIC_VIEW,
  type Remark,
  type StaleView,
} from '../../model/publishing/publications.js';
import { asRemarks } from '../../model/publishing/terms.js';
import { type Db, only, rows } from '../db/connection.js';
import { IS_FILE } from '../objects/files/trees.js';
import { findViewRule, lastChangeOf, ruleAt, selectByRule } from '../objects/files/view-rules.js';
import { serves } from '../objects/metadata/annotations.js';
import { getVersion } from '../objects/objects.js';
import type { ObjectRow } from '../people/access.js';

type Differences = Pick<StaleView, 'count' | 'files'>;

export interface FoundStale extends Differences {
  view: string;
  /** What it holds once it is made anew. Absent where no rule can bring it up to date. */
  refreshed?: Totals;
}

/** Whether the object's public view is one that rewriting links has made of the default one, and so is made anew. */
export async function hasRewrittenView(db: Db, { id, linksRewrittenIn }: ObjectRow): Promise<boolean> {
  if (!linksRewrittenIn) return false;
  const query = sql`select ${lastChangeOf(id, PUBLIC_VIEW)} as changed`;
  return only(await rows<{ changed: number }>(db, query)).changed === linksRewrittenIn;
}

/** A column of the file that a view has under a key in a version, or null. */
function fileFact(column: SQL, object: string, view: string, key: SQL, version: SQL | number): SQL {
  return sql`(select ${column} from entries where object_id = ${object} and view = ${view} and key = ${key}
    and ${serves('entries', version)} and ${IS_FILE})`;
}

const CONTENT = sql`coalesce(sha256, url)`;

/** A file whose source is as it was does not count, since only its links were rewritten. */
function selectAgainstRule({ id, head }: ObjectRow, view: string, rule: ViewDefinition): SQL {
  const sourceThen = fileFact(CONTENT, id, rule.from.view, sql`wanted.source`, rule.from.version);
  return sql`select coalesce(wanted.path, held.path) as path,
      case when held.key is null then 'added' when wanted.key is null then 'removed' else 'changed' end as change
    from (select key, path, source, ${CONTENT} as content from (${selectByRule(ruleAt(rule, head))}) picked) wanted
      full join (select key, path, ${CONTENT} as content from entries
        where object_id = ${id} and view = ${view} and ${serves('entries', head)} and ${IS_FILE}) held on held.key = wanted.key
    where held.key is null or wanted.key is null
      or wanted.content <> held.content and wanted.content is distinct from ${sourceThen}`;
}

/** What has happened in the default view since the view got that file, or else since it last changed. */
function selectAgainstDefault({ id, head }: ObjectRow, view: string): SQL {
  const key = sql`touched.key`;
  const made = sql`(select min(since) from entries where object_id = ${id} and view = ${view} and ${serves('entries', head)})`;
  return sql`select path, case when latest is null then 'removed' when former is null and held is null then 'added' else 'changed' end as change
    from (select path, ${fileFact(CONTENT, id, DEFAULT_VIEW, key, head)} as latest, ${fileFact(CONTENT, id, view, key, head)} as held,
        ${fileFact(CONTENT, id, DEFAULT_VIEW, key, sql`touched.basis`)} as former
      from (select *, coalesce(${fileFact(sql`since`, id, view, sql`changed.key`, head)}, ${lastChangeOf(id, view)}) as basis
        from (select distinct key, path from entries where object_id = ${id} and view = ${DEFAULT_VIEW} and ${IS_FILE}
          and greatest(since, until) > ${made}) changed) touched) compared
    where latest is distinct from former and latest is distinct from held`;
}

async function differences(db: Db, query: SQL): Promise<Differences> {
  const found = await rows<StaleView['files'][number] & { count: number }>(
    db,
    sql`select path, change, count(*) over () from (${query}) differing order by path limit ${MOST_DIFFERENCES}`,
  );
  return { count: found[0]?.count ?? 0, files: found.map(({ path, change }) => ({ path, change })) };
}

async function findStale(db: Db, object: ObjectRow, view: string): Promise<FoundStale> {
  const rule = await findViewRule(db, object.id, view);
  const byRule = rule && (await differences(db, selectAgainstRule(object, view, rule)));
  if (rule && byRule?.count) {
    const totals = sql`select count(*) as files, coalesce(sum(size), 0)::bigint as bytes
      from (${selectByRule(ruleAt(rule, object.head))}) picked`;
    const refreshed = only(await rows<Totals>(db, totals));
    return { view, ...byRule, refreshed: refreshed.files > 0 ? refreshed : undefined };
  }
  if (byRule && rule.from.view === DEFAULT_VIEW) return { view, ...byRule };
  // The view that a rule takes its files from may itself be out of date.
  return { view, ...(await differences(db, selectAgainstDefault(object, rule?.from.view ?? view))) };
}

/** Of the views that a snapshot of the object's newest version releases. */
export async function findStaleViews(db: Db, object: ObjectRow): Promise<FoundStale[]> {
  const { views } = await getVersion(db, object.id, object.head);
  const found: FoundStale[] = [];
  for (const view of [PUBLIC_VIEW, INSTITUTION_VIEW]) {
    if (views[view] && !(view === PUBLIC_VIEW && (await hasRewrittenView(db, object))))
      found.push(await findStale(db, object, view));
  }
  return found.filter(({ count }) => count > 0);
}

/** One for the view, and one for each file that is listed. */
export function remarksOnStale(object: string, { view, count, files, isRefreshed }: StaleView): Remark[] {
  const differ = `${countOf(count, 'file')}${count > files.length ? `, of which ${files.length} are listed` : ''}`;
  const name = `The view ${view} of object ${object}`;
  const outcome = isRefreshed ? 'The snapshot has that change.' : 'The snapshot lacks that change.';
  return [
    ...asRemarks(object, {
      'view-refreshed': isRefreshed && `${name} is made anew by its rule. That changes ${differ}.`,
      'older-public-view': !isRefreshed && `${name} is out of date in ${differ}. The snapshot keeps it so for good.`,
    }),
    ...files.map(({ path, change }) => ({
      object,
      code: 'view-differs',
      path,
      message: `It was ${change} after the view ${view} of object ${object} was made. ${outcome}`,
    })),
  ];
}
