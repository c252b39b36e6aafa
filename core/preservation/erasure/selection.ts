// Works out what an erasure takes, as temporary tables that last as long as the transaction:
//   erased           the rows of `entries` that go, and why
//   erased_names     the paths that were asked for, and the earlier ones, each with the last version in which it is meant
//   erased_contents  the digests that those paths have had, and whether the bytes are kept for another

import { type SQL, sql } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import { quote } from '../../../lib/paths.js';
import { DEFAULT_VIEW, META_VIEW, type TreeRef } from '../../../model/objects/trees.js';
import { PUBLIC_VIEW } from '../../../model/publishing/publications.js';
import { BUILT_IN_PROCESSORS } from '../../../model/transfers/processors.js';
import { type Db, isAnyOf, planForManyRows, rows } from '../../db/connection.js';
import { versions } from '../../db/schema/objects.js';
import { hasPath, liesBelow, parentIn } from '../../objects/files/path-sql.js';
import { IS_FILE, inVersion, keyOfPath } from '../../objects/files/trees.js';
import type { ObjectRow } from '../../people/access.js';
import { findGroup } from '../../people/groups.js';

/** `round` counts the renames that lie between it and a path that was asked for. */
export interface ErasedName {
  path: string;
  last: number;
  round: number;
}

export interface Choice {
  /** Without them, everything. */
  names?: ErasedName[];
  /** More rows of `entries`, which go as they are. */
  copies?: SQL;
  identical: boolean;
}

/** Whether the row of `entries` in scope goes. */
export const IS_ERASED = sql`exists (select from erased
  where (erased.view, erased.key, erased.since) = (entries.view, entries.key, entries.since))`;

/** Whether the row of `erased` in scope is in a tree. */
export function isErasedIn(version: SQL, view: SQL): SQL {
  return sql`(erased.view = ${view} collate "C" and erased.since <= ${version}
    and coalesce(erased.until > ${version}, true))`;
}

/** Two look-ups by index. */
function entriesAtOrBelow(object: string, view: SQL, path: SQL): SQL {
  const ofView = sql`select * from entries where object_id = ${object} and view = ${view}`;
  return sql`${ofView} and ${hasPath(path)} union all ${ofView} and ${liesBelow(path)} offset 0`;
}

function overlap(one: string, other: string): SQL {
  return sql.raw(`coalesce(${one}.since < ${other}.until, true) and coalesce(${other}.since < ${one}.until, true)`);
}

/**
 * Whether the row `matching`, which has an earlier name, belongs to something else that had that name before: it, or a
 * folder above it, has been moved to where nothing is erased. A folder such as incoming/ may serve one subject after another.
 */
function hasLeftName(object: string): SQL {
  return sql`(select true from string_to_array(matching.path, '/') parts, generate_subscripts(parts, 1) depth,
      array_to_string(parts[1:depth], '/') former, lateral (select from entries
        where object_id = ${object} and moved_from is not null and hashtextextended(moved_from, 0) = hashtextextended(former, 0)
          and moved_from = former and since > matching.since and since <= names.last + (former = matching.path)::int
          and not ${IS_ERASED} offset 0) departure limit 1) is true`;
}

/** Those of some paths that go from a tree. */
export async function erasedAmong(
  tx: Db,
  { view, version }: Pick<TreeRef, 'view' | 'version'>,
  paths: string[],
): Promise<Set<string>> {
  const query = sql`select path from erased where view = ${view} and since <= ${version} and coalesce(until > ${version}, true)
    and ${isAnyOf(sql`path`, paths)}`;
  return new Set((await rows<{ path: string }>(tx, query)).map(({ path }) => path));
}

/** The path of the file that the row in scope, of a processor's view, was made of. */
export function sourceOfMade(path: SQL): SQL {
  return sql`regexp_replace(${path}, '\\.[^./]+$', '')`;
}

class Selection {
  constructor(
    private readonly tx: Db,
    private readonly object: string,
    private readonly madeViews: SQL,
  ) {}

  /** `source` selects rows of `entries`. */
  async add(why: 'named' | 'earlier' | 'copy' | 'made', source: SQL): Promise<void> {
    await this.tx.execute(sql`insert into erased
      select view, key, since, until, path, sha256, size, moved_from, ${IS_FILE},
        case when view = any(${this.madeViews}) then 'made' else ${why} end
      from (${source}) found on conflict do nothing`);
    await this.tx.execute(sql`analyze erased`);
  }

  async addByName(names: ErasedName[]): Promise<void> {
    const { tx, object } = this;
    await tx.execute(sql`insert into erased_names select path, last, round
      from json_to_recordset(${JSON.stringify(names)}) as given (path text, last int, round int) on conflict do nothing`);
    const views = sql`select distinct json_object_keys(views) collate "C" as name from versions where object_id = ${object}`;
    for (let round = 0; ; round++) {
      const matching = entriesAtOrBelow(object, sql`views.name`, sql`names.path`);
      await this.add(
        round === 0 ? 'named' : 'earlier',
        sql`select matching.* from erased_names names, (${views}) views, lateral (${matching}) matching
          where round = ${round} and matching.since <= names.last ${round > 0 ? sql`and not ${hasLeftName(object)}` : sql``}`,
      );
      // What has moved with its folder is covered by the folder's name.
      const earlier = await tx.execute(sql`insert into erased_names select moved_from, since - 1, ${round + 1}::int
        from erased moved where moved_from is not null and why <> 'made' and not exists (select from erased above
          where (above.view, above.since) = (moved.view, moved.since) and above.path = ${parentIn(sql`moved.path`)}
            and above.moved_from = ${parentIn(sql`moved.moved_from`)})
        on conflict do nothing`);
      if (!earlier.rowCount && !names.some((name) => name.round > round)) return;
    }
  }

  /** A view that lists its files may have them under names of its own. */
  async addListedInViews(): Promise<void> {
    const { tx, object } = this;
    const ruled = await tx
      .select()
      .from(versions)
      .where(sql`object_id = ${object} and view_rules is not null`)
      .orderBy(versions.number);
    for (const { number, viewRules } of ruled) {
      for (const [view, { from, tree }] of Object.entries(viewRules ?? {})) {
        if (!tree) continue;
        const sources = await erasedAmong(
          tx,
          from,
          tree.flatMap(({ source }) => source ?? []),
        );
        const keys = tree.flatMap(({ path, source = '' }) => (sources.has(source) ? [keyOfPath(path)] : []));
        await this.add(
          'copy',
          sql`select * from entries where ${inVersion(object, number)} and view = ${view} and ${isAnyOf(sql`key`, keys)}`,
        );
      }
    }
  }

  /** Adds every entry with the bytes of some of the selection, but for those bytes that a `keeper` has. Empty files are not alike. */
  async addByContent(some: SQL, keeper: SQL): Promise<void> {
    const { tx, object } = this;
    const staying = sql`select distinct sha256 from entries where object_id = ${object} and ${keeper} and not ${IS_ERASED}`;
    await tx.execute(sql`insert into erased_contents select sha256, max(size), bool_or(staying.sha256 is not null)
      from erased left join (${staying}) staying using (sha256)
      where sha256 is not null and size > 0 and ${some} group by sha256 on conflict do nothing`);
    await tx.execute(sql`analyze erased_contents`);
    await this.add(
      'copy',
      sql`select entries.* from entries join erased_contents using (sha256)
        where object_id = ${object} and view <> ${META_VIEW} and not is_kept`,
    );
  }

  /** Previews and their like, and a file's published form, in which links are rewritten. */
  addWhatWasMade(): Promise<void> {
    const source = sql`case when entries.view = ${PUBLIC_VIEW} then entries.path else ${sourceOfMade(sql`entries.path`)} end`;
    return this.add(
      'made',
      sql`select entries.* from entries join erased on erased.path = ${source} and ${overlap('entries', 'erased')}
        where object_id = ${this.object} and entries.sha256 is not null and erased.is_file and erased.why <> 'made'
          and (entries.view = any(${this.madeViews}) or entries.view = ${PUBLIC_VIEW} and erased.view = ${DEFAULT_VIEW})`,
    );
  }

  /** A folder under an earlier name may have gone on to hold other files. */
  async spareFoldersInUse(): Promise<void> {
    const inside = entriesAtOrBelow(this.object, sql`folder.view`, sql`folder.path`);
    await this.tx.execute(sql`delete from erased where (view, key, since) in (
      select folder.view, folder.key, folder.since from erased folder, lateral (${inside}) entries
      where not folder.is_file and ${overlap('entries', 'folder')} and not ${IS_ERASED})`);
  }
}

/** The views in which processors keep what they make of a file, under its path and one more extension. It is an array. */
export async function madeViewsOf(db: Db, groupId: string): Promise<SQL> {
  const processors = ((await findGroup(db, groupId))?.processors ?? []).map(({ name }) => name);
  return sql`${sql.param([...BUILT_IN_PROCESSORS, ...processors])}::text[]`;
}

export async function selectErased(
  tx: Db,
  { id, groupId }: ObjectRow,
  { names, copies, identical }: Choice,
): Promise<void> {
  await planForManyRows(tx);
  await tx.execute(sql`
    create temporary table erased (view text collate "C", key text collate "C", since int, until int, path text collate "C",
      sha256 text collate "C", size bigint, moved_from text collate "C", is_file boolean, why text,
      primary key (view, key, since)) on commit drop;
    create temporary table erased_names (path text collate "C", last int, round int) on commit drop;
    create unique index on erased_names (md5(path), last);
    create temporary table erased_contents (sha256 text collate "C" primary key, size bigint, is_kept boolean) on commit drop`);
  const madeViews = await madeViewsOf(tx, groupId);
  const selection = new Selection(tx, id, madeViews);
  const isInHead = sql`view = ${DEFAULT_VIEW} and until is null`;
  if (names) await selection.addByName(names);
  else await selection.add('named', sql`select * from entries where object_id = ${id} and view <> ${META_VIEW}`);
  await selection.addByContent(sql`why <> 'made'`, identical ? sql`false` : isInHead);
  if (!names) return;
  if (copies) await selection.add('copy', copies);
  await selection.addWhatWasMade();
  // Alike files have alike previews.
  await selection.addByContent(
    sql`why = 'made'`,
    sql`(${isInHead} or view = any(${madeViews}) or view = ${PUBLIC_VIEW} and key in (
    select key from entries where object_id = ${id} and view = ${DEFAULT_VIEW}))`,
  );
  await selection.addListedInViews();
  await selection.spareFoldersInUse();
}

/** Throws unless each path that was asked for has matched something. */
export async function checkNamesFound(tx: Db, object: string): Promise<void> {
  const [missing] = await rows<{ path: string }>(
    tx,
    sql`select path from erased_names where round = 0 except select path from erased order by path limit 1`,
  );
  if (!missing) return;
  const advice = 'Paths are taken literally, from the top of the object.';
  throw new WharfError(
    'not-found',
    `No version of object ${object} has a file or folder ${quote(missing.path)}. ${advice}`,
  );
}
