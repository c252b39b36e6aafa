// Works out what an erasure takes, as temporary tables that last as long as the transaction:
//   erased           the rows of `entries` that go, and why
//   erased_names     the paths that were asked for, and the earlier ones, each with the last version in which it is meant
//   erased_contents  the digests that those paths have had, and whether the bytes are kept for another

import { type SQL, sql } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import { quote } from '../../../lib/paths.js';
import { DEFAULT_VIEW, META_VIEW } from '../../../model/objects/trees.js';
import { PUBLIC_VIEW } from '../../../model/publishing/publications.js';
import type { Repetition } from '../../../model/storage/erasures.js';
import { BUILT_IN_PROCESSORS } from '../../../model/transfers/processors.js';
import { type Db, planForManyRows, rows } from '../../db/connection.js';
import { hasPath, liesBelow, parentIn } from '../../objects/files/path-sql.js';
import { IS_FILE } from '../../objects/files/trees.js';
import type { ObjectRow } from '../../people/access.js';
import { findGroup } from '../../people/groups.js';

export interface Choice {
  /** Without them, everything. */
  names?: { path: string; last: number }[];
  identical: boolean;
}

/** Whether the row of `entries` in scope goes. */
export const IS_ERASED = sql`exists (select from erased
  where (erased.view, erased.key, erased.since) = (entries.view, entries.key, entries.since))`;

/** Whether the row of `erased` in scope is a file of a tree. */
export function isErasedIn(version: SQL, view: SQL): SQL {
  return sql`(erased.is_file and erased.view = ${view} collate "C" and erased.since <= ${version}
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

class Selection {
  constructor(
    private readonly tx: Db,
    private readonly object: string,
    /** The views in which processors keep what they make of a file, under its path and one more extension. */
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

  async addByName(names: NonNullable<Choice['names']>): Promise<void> {
    const { tx, object } = this;
    await tx.execute(sql`insert into erased_names select path, last, 0
      from json_to_recordset(${JSON.stringify(names)}) as given (path text, last int) on conflict do nothing`);
    const views = sql`select distinct json_object_keys(views) collate "C" as name from versions where object_id = ${object}`;
    for (let round = 0; ; round++) {
      const matching = entriesAtOrBelow(object, sql`views.name`, sql`names.path`);
      await this.add(
        round === 0 ? 'named' : 'earlier',
        sql`select matching.* from erased_names names, (${views}) views, lateral (${matching}) matching
          where round = ${round} and matching.since <= names.last`,
      );
      // What has moved with its folder is covered by the folder's name.
      const earlier = await tx.execute(sql`insert into erased_names select moved_from, since - 1, ${round + 1}::int
        from erased moved where moved_from is not null and why <> 'made' and not exists (select from erased above
          where (above.view, above.since) = (moved.view, moved.since) and above.path = ${parentIn(sql`moved.path`)}
            and above.moved_from = ${parentIn(sql`moved.moved_from`)})
        on conflict do nothing`);
      if (!earlier.rowCount) return;
    }
  }

  /** All empty files are alike, and say nothing of each other. */
  async addByContent(identical: boolean): Promise<void> {
    const { tx, object } = this;
    const staying = sql`select sha256 from entries
      where object_id = ${object} and view = ${DEFAULT_VIEW} and until is null and not ${IS_ERASED} and ${!identical}`;
    await tx.execute(sql`insert into erased_contents select sha256, max(size), bool_or(staying.sha256 is not null)
      from erased left join (select distinct * from (${staying}) staying) staying using (sha256)
      where sha256 is not null and size > 0 and why <> 'made' group by sha256`);
    await tx.execute(sql`analyze erased_contents`);
    await this.add(
      'copy',
      sql`select entries.* from entries join erased_contents using (sha256)
        where object_id = ${object} and view <> ${META_VIEW} and not is_kept`,
    );
  }

  /** Previews and their like, and a file's published form, in which links are rewritten. */
  addWhatWasMade(): Promise<void> {
    const source = sql`case when entries.view = ${PUBLIC_VIEW} then entries.path else regexp_replace(entries.path, '\\.[^./]+$', '') end`;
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
      where not folder.is_file and folder.until is distinct from folder.since + 1 and ${overlap('entries', 'folder')} and not ${IS_ERASED})`);
  }
}

export async function selectErased(tx: Db, { id, groupId }: ObjectRow, { names, identical }: Choice): Promise<void> {
  await planForManyRows(tx);
  await tx.execute(sql`
    create temporary table erased (view text collate "C", key text collate "C", since int, until int, path text collate "C",
      sha256 text collate "C", size bigint, moved_from text collate "C", is_file boolean, why text,
      primary key (view, key, since)) on commit drop;
    create temporary table erased_names (path text collate "C", last int, round int) on commit drop;
    create unique index on erased_names (md5(path), last);
    create temporary table erased_contents (sha256 text collate "C", size bigint, is_kept boolean) on commit drop`);
  const processors = ((await findGroup(tx, groupId))?.processors ?? []).map(({ name }) => name);
  const selection = new Selection(tx, id, sql`${sql.param([...BUILT_IN_PROCESSORS, ...processors])}::text[]`);
  if (names) await selection.addByName(names);
  else await selection.add('named', sql`select * from entries where object_id = ${id} and view <> ${META_VIEW}`);
  await selection.addByContent(identical);
  if (!names) return;
  await selection.addWhatWasMade();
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

function digestOfName(erasure: string, path: SQL): SQL {
  return sql`encode(sha256(convert_to(${erasure} || ${path}, 'UTF8')), 'hex')`;
}

/** The selection's names in a form that does not spell them out. */
export async function digestsOfNames(tx: Db, erasure: string): Promise<Repetition['names']> {
  const query = sql`select ${digestOfName(erasure, sql`path`)} as digest, last from erased_names order by 1, 2`;
  return (await rows<{ digest: string; last: number }>(tx, query)).map(({ digest, last }) => [digest, last]);
}

/** Those of an object's paths that such digests stand for. */
export function namesOfDigests(
  tx: Db,
  object: string,
  erasure: string,
  digests: Repetition['names'],
): Promise<NonNullable<Choice['names']>> {
  return rows(
    tx,
    sql`select distinct path, (given ->> 1)::int as last
      from entries join json_array_elements(${JSON.stringify(digests)}) given on given ->> 0 = ${digestOfName(erasure, sql`path`)} collate "default"
      where object_id = ${object} and view <> ${META_VIEW}`,
  );
}
