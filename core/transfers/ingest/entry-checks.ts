import { type SQL, sql } from 'drizzle-orm';
import type { StagedTotals } from '../../../model/plans.js';
import { type Db, only, rows } from '../../db/connection.js';
import { IS_FILE } from '../../objects/files/trees.js';
import type { Ingest } from '../../operations/operations.js';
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
      where object_id = ${plan.object} and until is null and view <> all(${sql.param(checkpoint.replacedViews ?? [])}::text[])`;
}

/** Whether two staged entries have one path, or paths that some file system takes for the same. */
export async function hasEqualFolds(db: Db, id: string): Promise<boolean> {
  const query = sql`select count(*) > count(distinct fold) as found from staged_entries where operation_id = ${id}`;
  return only(await rows<{ found: boolean }>(db, query)).found;
}

/** A quick look. Where it says no, there is neither a conflict nor a lookalike, and the search for them can be spared. */
export async function mayClash(db: Db, { id, plan }: Ingest): Promise<boolean> {
  if (await hasEqualFolds(db, id)) return true;
  if (plan.isNew) return false;
  const query = sql`select count(*) > 0 as found from staged_entries join entries using (fold)
    where operation_id = ${id} and object_id = ${plan.object} and until is null and staged_entries.view = entries.view
      and (staged_entries.path <> entries.path or (type = 'file') <> (entries.sha256 is not null or entries.url is not null))`;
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
