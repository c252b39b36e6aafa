// Works out what an erasure takes, as temporary tables that last as long as the transaction:
//   erased           the rows of `entries` that go, and why
//   erased_names     the paths that were asked for, and the earlier ones, each with the versions in which it is meant
//   erased_contents  the digests that those paths have had, and whether the bytes are kept for another

import { type SQL, sql } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import { quote } from '../../../lib/paths.js';
import { DEFAULT_VIEW, META_VIEW } from '../../../model/objects/trees.js';
import { PUBLIC_VIEW } from '../../../model/publishing/publications.js';
import { BUILT_IN_PROCESSORS } from '../../../model/transfers/processors.js';
import { type Db, planForManyRows, rows } from '../../db/connection.js';
import { versions } from '../../db/schema/objects.js';
import { IS_FILE, inVersion } from '../../objects/files/trees.js';
import { selectByRule } from '../../objects/files/view-rules.js';
import type { ObjectRow } from '../../people/access.js';
import { findGroup } from '../../people/groups.js';
import { entriesAtOrBelow, findEarlierNames, IS_ERASED, selectByNames } from './names.js';

export type Choice =
  /** Without paths, everything. */
  | { paths?: string[]; identical: boolean }
  /** What an earlier selection has come to: its names, and its other rows of `entries`. Nothing more is inferred. */
  | { names: { path: string; last: number }[]; others: SQL };

/** Whether the row of `erased` in scope is in a tree. */
export function isErasedIn(version: SQL, view: SQL): SQL {
  return sql`(erased.view = ${view} collate "C" and erased.since <= ${version}
    and coalesce(erased.until > ${version}, true))`;
}

function overlap(one: string, other: string): SQL {
  return sql.raw(`coalesce(${one}.since < ${other}.until, true) and coalesce(${other}.since < ${one}.until, true)`);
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

  async addNamed(names: { path: string; last: number }[]): Promise<void> {
    await this.tx.execute(sql`insert into erased_names select path, 1, last, 0
      from json_to_recordset(${JSON.stringify(names)}) as given (path text, last int) on conflict do nothing`);
    await this.add('named', selectByNames(this.object, 0));
  }

  async addEarlierNames(): Promise<void> {
    for (let round = 1; await findEarlierNames(this.tx, this.object, round); round++)
      await this.add('earlier', selectByNames(this.object, round));
  }

  /** A view that is made of another tree has its files in later versions, and perhaps under names of its own. */
  async addPickedByViews(): Promise<void> {
    const { tx, object } = this;
    const ruled = await tx
      .select()
      .from(versions)
      .where(sql`object_id = ${object} and view_rules is not null`)
      .orderBy(versions.number);
    for (const { number, viewRules } of ruled) {
      for (const [view, rule] of Object.entries(viewRules ?? {})) {
        const sources = sql`select key from erased where ${isErasedIn(sql`${rule.from.version}::int`, sql`${rule.from.view}::text`)}`;
        await this.add(
          'copy',
          sql`select * from entries where ${inVersion(object, number)} and view = ${view}
            and key in (select key from (${selectByRule(rule)}) picked where source in (${sources}))`,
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

export async function selectErased(tx: Db, { id, groupId, head }: ObjectRow, choice: Choice): Promise<void> {
  await planForManyRows(tx);
  await tx.execute(sql`
    create temporary table erased (view text collate "C", key text collate "C", since int, until int, path text collate "C",
      sha256 text collate "C", size bigint, moved_from text collate "C", is_file boolean, why text,
      primary key (view, key, since)) on commit drop;
    create temporary table erased_names (path text collate "C", first int, last int, round int) on commit drop;
    create unique index on erased_names (md5(path), last);
    create temporary table erased_contents (sha256 text collate "C" primary key, size bigint, is_kept boolean) on commit drop`);
  const madeViews = await madeViewsOf(tx, groupId);
  const selection = new Selection(tx, id, madeViews);
  if ('names' in choice) {
    await selection.addNamed(choice.names);
    await selection.add('copy', choice.others);
    await selection.addWhatWasMade();
    await selection.addByContent(sql`true`, sql`true`);
    return selection.spareFoldersInUse();
  }
  const { paths, identical } = choice;
  const isInHead = sql`view = ${DEFAULT_VIEW} and until is null`;
  if (paths) {
    await selection.addNamed(paths.map((path) => ({ path, last: head })));
    await selection.addEarlierNames();
  } else await selection.add('named', sql`select * from entries where object_id = ${id} and view <> ${META_VIEW}`);
  await selection.addByContent(sql`why <> 'made'`, identical ? sql`false` : isInHead);
  if (!paths) return;
  await selection.addWhatWasMade();
  // Alike files have alike previews.
  await selection.addByContent(
    sql`why = 'made'`,
    sql`(${isInHead} or view = any(${madeViews}) or view = ${PUBLIC_VIEW} and key in (
    select key from entries where object_id = ${id} and view = ${DEFAULT_VIEW}))`,
  );
  await selection.addPickedByViews();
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
