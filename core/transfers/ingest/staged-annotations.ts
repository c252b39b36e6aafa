import { type SQL, sql } from 'drizzle-orm';
import type { AnnotationKind } from '../../../model/objects/annotations.js';
import {
  ANNOTATION_LIMITS,
  attributesTooLarge,
  checkCount,
  kindOfEntriesIn,
} from '../../../model/objects/annotations.js';
import { DEFAULT_VIEW } from '../../../model/objects/trees.js';
import type { Attributes } from '../../../model/people/attributes.js';
import type { DepositedAttributes } from '../../../model/transfers/transfers.js';
import { type Db, only, planForManyRows, rows } from '../../db/connection.js';
import { keyOfPath } from '../../objects/files/trees.js';
import type { Ingest } from '../../operations/operations.js';
import { combinedEntries } from './entry-checks.js';
import { type IngestRef, type StagedEntry, stageEntries, viewOf } from './staged-entries.js';

// Annotations that come with a deposit. There may be some for each of a million files, so they move in bulk.

export interface StagedAnnotation {
  kind: AnnotationKind;
  name: string;
  value: unknown;
}

export function asAnnotations(view: string, { path, attributes }: DepositedAttributes): StagedAnnotation[] {
  if (path !== undefined) return [{ kind: kindOfEntriesIn(view), name: path, value: attributes }];
  return Object.entries(attributes).map(([name, value]) => ({ kind: 'attribute', name, value }));
}

/** With `beneath`, what is staged under the same name already stands. */
export async function stageAnnotations(
  tx: Db,
  id: string,
  staged: StagedAnnotation[],
  { beneath = false } = {},
): Promise<void> {
  if (staged.length === 0) return;
  const keyed = JSON.stringify(staged.map((one) => ({ ...one, key: keyOfPath(one.name) })));
  await tx.execute(sql`insert into staged_annotations (operation_id, kind, key, name, value)
    select ${id}, kind, key, name, coalesce(value, 'null')
    from json_to_recordset(${keyed}) as given (kind text, key text, name text, value jsonb)
    ${beneath ? sql`where (kind, name) not in (select kind, name from staged_annotations where operation_id = ${id} and kind = 'attribute')` : sql``}`);
}

export async function hasStagedAnnotations(db: Db, id: string): Promise<boolean> {
  return (await rows(db, sql`select from staged_annotations where operation_id = ${id} limit 1`)).length > 0;
}

/** `kindOfEntriesIn` for the `view` in scope. */
export const KIND_OF_VIEW = sql`case view when ${DEFAULT_VIEW} then 'file' else 'file:' || view end collate "default"`;

/** Gives up the attributes of paths that the object will not have, and returns some of those paths. */
export async function dropStrayAnnotations(tx: Db, ingest: Ingest, limit: number): Promise<string[]> {
  if (!(await hasStagedAnnotations(tx, ingest.id))) return [];
  const query = sql`with stray as (
      delete from staged_annotations staged where operation_id = ${ingest.id} and kind like 'file%' and position > 0
        and not exists (select from (${combinedEntries(ingest)}) combined
          where combined.key = staged.key and ${KIND_OF_VIEW} = staged.kind)
      returning name)
    select distinct name from stray order by name limit ${limit}`;
  return (await rows<{ name: string }>(tx, query)).map(({ name }) => name);
}

/** Selects what each name is to hold, or null. A change to an entry's attributes is laid over those that it has. */
function outcomes(id: string, isCurrent: SQL): SQL {
  return sql`select kind, key, name, before, nullif(case when kind like 'file%'
      then nullif(jsonb_strip_nulls(coalesce(before, '{}') || coalesce(change, '{}')), '{}') else change end, 'null') as after
    from (select kind, key, name, (array_agg(value order by position desc))[1] as change from staged_annotations
        where operation_id = ${id} and kind not like 'file%' group by kind, key, name
      union all select kind, staged.key, name, jsonb_object_agg(pair.key, pair.value order by position)
        from staged_annotations staged, jsonb_each(staged.value) pair
        where operation_id = ${id} and kind like 'file%' group by kind, staged.key, name) changes
    left join (select kind, key, value::jsonb as before from annotations where ${isCurrent}) present using (kind, key)`;
}

async function checkLimits(tx: Db, isCurrent: SQL, revision: number): Promise<void> {
  const most = ANNOTATION_LIMITS.fileAttributeBytes;
  const kinds = await rows<{ kind: AnnotationKind; count: number; tooLarge: string | null }>(
    tx,
    sql`select kind, count(*), min(name) filter (
        where since = ${revision} and kind like 'file%' and octet_length(value::text) > ${most}) as "tooLarge"
      from annotations where ${isCurrent} group by kind`,
  );
  for (const { kind, count, tooLarge } of kinds) {
    checkCount(kind, count);
    if (tooLarge !== null) throw attributesTooLarge(tooLarge);
  }
}

/** Makes the staged annotations those of a revision. Returns how many changed. */
export async function applyStagedAnnotations(
  tx: Db,
  { id, plan, checkpoint }: IngestRef & Pick<Ingest, 'checkpoint'>,
  revision: number,
): Promise<number> {
  const replaced = (checkpoint.replacedViews ?? []).map(kindOfEntriesIn);
  if (!(await hasStagedAnnotations(tx, id)) && replaced.length === 0) return 0;
  const isCurrent = sql`annotations.object_id = ${plan.object} and annotations.until is null`;
  await planForManyRows(tx);
  const dropped = await tx.execute(
    sql`update annotations set until = ${revision} where ${isCurrent} and kind = any(${sql.param(replaced)}::text[])`,
  );
  const { changed } = only(
    await rows<{ changed: number }>(
      tx,
      sql`with differing as materialized (select * from (${outcomes(id, isCurrent)}) outcomes where after is distinct from before),
        ended as (update annotations set until = ${revision} from differing
          where ${isCurrent} and (annotations.kind, annotations.key) = (differing.kind, differing.key)),
        begun as (insert into annotations (object_id, kind, key, since, name, value)
          select ${plan.object}, kind, key, ${revision}, name, after::json from differing where after is not null)
        select count(*) as changed from differing`,
    ),
  );
  await checkLimits(tx, isCurrent, revision);
  return changed + (dropped.rowCount ?? 0);
}

/** The operation to whose staged entries more are added. */
export interface Staging {
  tx: Db;
  ingest: IngestRef;
}

/** Entries without a view are for the ingest's own. */
export async function stageWithAttributes(
  { tx, ingest }: Staging,
  entries: (StagedEntry & { attributes?: Attributes | null })[],
): Promise<void> {
  await stageEntries(tx, ingest, entries);
  const annotations = entries.flatMap(({ view = viewOf(ingest), path, attributes }) =>
    attributes ? asAnnotations(view, { path, attributes }) : [],
  );
  await stageAnnotations(tx, ingest.id, annotations);
}
