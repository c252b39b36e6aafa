import { type SQL, sql } from 'drizzle-orm';
import type { StagedTotals } from '../../../model/plans.js';
import { type Db, only, rows } from '../../db/connection.js';
import { FILE_STATE, IS_FILE } from '../../objects/files/trees.js';
import type { Ingest } from '../../operations/operations.js';
import { countErasures } from '../../storage/erasures.js';
import { noLongerStored } from './locate.js';
import { viewOf } from './staged-entries.js';

// What an ingest's staged entries add up to, once each path has only one.

export async function stagedTotals(db: Db, ingest: Ingest): Promise<StagedTotals> {
  const { id, plan } = ingest;
  const top = sql`(split_part(path, '/', 1)) filter (where view = ${viewOf(ingest)})`;
  return only(
    await rows(
      db,
      sql`select count(*) as entries, count(*) filter (where type = 'file') as files,
          coalesce(sum(size), 0)::bigint as bytes,
          case when bool_or(blob is not null) then (select coalesce(sum(size), 0)::bigint from (
            select sha256, size from staged_entries where operation_id = ${id} and blob is not null
            except select sha256, size from contents where object_id = ${plan.object}) fresh) else 0 end as "newBytes",
          array[min ${top}, max ${top}] as "topNames"
        from staged_entries where operation_id = ${id}`,
    ),
  );
}

/** Selects the received entries, and those of the object that they are laid over. */
export function combinedEntries({ id, plan, checkpoint }: Ingest): SQL {
  return sql`select view, key, path, fold, type = 'file' as is_file, true as is_new from staged_entries
      where operation_id = ${id} and type <> 'removed'
    union all select view, key, path, fold, ${IS_FILE}, false from entries
      where object_id = ${plan.object} and until is null and view <> all(${sql.param(checkpoint.replacedViews ?? [])}::text[])
        and not exists (select from staged_entries where operation_id = ${id} and type = 'removed'
          and (view, key) = (entries.view, entries.key))`;
}

/** Whether two staged entries have one path, or paths that some file system takes for the same. */
export async function hasEqualFolds(db: Db, id: string): Promise<boolean> {
  const query = sql`select count(*) > count(distinct fold) as found from staged_entries
    where operation_id = ${id} and type <> 'removed'`;
  return only(await rows<{ found: boolean }>(db, query)).found;
}

/** A quick look. Where it says no, there is neither a conflict nor a lookalike, and the search for them can be spared. */
export async function mayClash(db: Db, { id, plan }: Ingest): Promise<boolean> {
  if (await hasEqualFolds(db, id)) return true;
  if (plan.isNew) return false;
  const query = sql`select count(*) > 0 as found from staged_entries join entries using (fold)
    where operation_id = ${id} and object_id = ${plan.object} and until is null and staged_entries.view = entries.view
      and type <> 'removed'      and (staged_entries.path <> entries.path or (type = 'file') <> (entries.sha256 is not null or entries.url is not null))`;
  return only(await rows<{ found: boolean }>(db, query)).found;
}

/** A path that would be both a file and a folder in the object's next version. */
export async function findPathConflict(tx: Db, ingest: Ingest): Promise<string | undefined> {
  const query = sql`select min(path) as path from (${combinedEntries(ingest)}) combined
    group by view, key having bool_or(is_file) and not bool_and(is_file) limit 1`;
  return (await rows<{ path: string }>(tx, query))[0]?.path;
}

/** Pairs of paths in the ingest's own view that differ only in case or Unicode form, of which one is new. */
export function findLookalikes(tx: Db, ingest: Ingest, limit: number): Promise<{ path: string; other: string }[]> {
  return rows(
    tx,
    sql`select max(path) as path, min(path) as other from (${combinedEntries(ingest)}) combined
      where view = ${viewOf(ingest)} group by fold having bool_or(is_new) and min(path) <> max(path)
      order by 1 limit ${limit}`,
  );
}

/** Refuses staged entries that count on bytes which an erasure has taken from the object since. */
export async function checkStillStored(tx: Db, { id, plan }: Ingest): Promise<void> {
  const [lost] = await rows<{ path: string }>(
    tx,
    sql`select path from staged_entries where operation_id = ${id} and sha256 is not null and blob is null
      and (select true from contents where object_id = ${plan.object} and sha256 = staged_entries.sha256) is null limit 1`,
  );
  if (lost) throw noLongerStored(lost.path);
}

/** Whether the staged entries change more than modification times. */
export async function changesFiles(tx: Db, { id, plan, checkpoint }: Ingest): Promise<boolean> {
  const present = sql`entries where object_id = ${plan.object} and until is null`;
  const query = sql`select from staged_entries staged
      left join lateral (select key, ${FILE_STATE} as former from ${present}
        and view = staged.view and key = staged.key offset 0) present on true
      where operation_id = ${id} and (present.key is null or ${FILE_STATE} is distinct from former)
    union all select from ${present} and view = any(${sql.param(checkpoint.replacedViews ?? [])}::text[])
      and not exists (select from staged_entries where operation_id = ${id} and (view, key) = (entries.view, entries.key))
    limit 1`;
  return (await rows(tx, query)).length > 0;
}

/** An erasure changes entries and contents without a new version, so what the ingest has read of them may be out of date. */
export async function isErasedSince(db: Db, { plan, checkpoint }: Ingest): Promise<boolean> {
  return !plan.isNew && (await countErasures(db, plan.object)) !== (checkpoint.erasuresSeen ?? 0);
}
