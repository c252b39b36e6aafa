// Takes a selection out of the catalog's account of an object. The folder is then written anew from what is left.

import { eq, type SQL, sql } from 'drizzle-orm';
import type { Totals, TreeRef } from '../../../model/objects/trees.js';
import type { ViewDefinition } from '../../../model/objects/views.js';
import { type Db, isAnyOf, rows } from '../../db/connection.js';
import { versions } from '../../db/schema/objects.js';
import { updateVersion, type VersionRow } from '../../objects/objects.js';
import { findOperation, isKind, updateOperation } from '../../operations/operations.js';
import { KIND_OF_VIEW } from '../../transfers/ingest/staged-annotations.js';
import { viewOf } from '../../transfers/ingest/staged-entries.js';
import { forgetErasedItems } from './forget-items.js';
import { IS_ERASED } from './names.js';
import { isErasedIn } from './selection.js';

/** Those of some paths that go from a tree. */
async function erasedAmong(
  tx: Db,
  { view, version }: Pick<TreeRef, 'view' | 'version'>,
  paths: string[],
): Promise<Set<string>> {
  const query = sql`select path from erased where ${isErasedIn(sql`${version}::int`, sql`${view}::text`)} and ${isAnyOf(sql`path`, paths)}`;
  return new Set((await rows<{ path: string }>(tx, query)).map(({ path }) => path));
}

/** Attributes go by revisions and files by versions. A row stays if it has described a file that stays. */
async function forgetAttributes(tx: Db, object: string): Promise<void> {
  const revisionOf = (version: SQL): SQL =>
    sql`(select revision from versions where object_id = ${object} and number = ${version})`;
  const staying = sql`select ${KIND_OF_VIEW} as kind, key, ${revisionOf(sql`since`)} as first,
      greatest(${revisionOf(sql`until`)} - 1, ${revisionOf(sql`until - 1`)}) as last
    from entries where object_id = ${object} and (view, key) in (select view, key from erased)`;
  await tx.execute(sql`create temporary table erased_attributes (kind text, name text, since int) on commit drop`);
  await tx.execute(sql`with gone as (
      delete from annotations where object_id = ${object} and (kind, key) in (select ${KIND_OF_VIEW}, key from erased)
        and not exists (select from (${staying}) staying where (staying.kind, staying.key) = (annotations.kind, annotations.key)
          and coalesce(annotations.until > first, true) and coalesce(annotations.since <= last, true))
      returning kind, name, since)
    insert into erased_attributes select * from gone`);
}

/** A view's rule may list files by name, with attributes. */
async function ruleWithout(tx: Db, rule: ViewDefinition, view: string, version: number): Promise<ViewDefinition> {
  const { tree, from } = rule;
  if (!tree) return rule;
  const paths = await erasedAmong(
    tx,
    { view, version },
    tree.map(({ path }) => path),
  );
  const sources = await erasedAmong(
    tx,
    from,
    tree.flatMap(({ source }) => source ?? []),
  );
  return { ...rule, tree: tree.filter(({ path, source = '' }) => !paths.has(path) && !sources.has(source)) };
}

/** The ingest that made a view has its rule too. */
async function reviseRules(tx: Db, { number, viewRules, operationId }: VersionRow): Promise<VersionRow['viewRules']> {
  const operation = await findOperation(tx, operationId);
  if (operation && isKind(operation, 'ingest') && operation.plan.change === 'view') {
    const definition = await ruleWithout(tx, operation.plan.definition, viewOf(operation), number);
    await updateOperation(tx, operationId, { plan: { ...operation.plan, definition } });
  }
  const revised: [string, ViewDefinition][] = [];
  for (const [view, rule] of Object.entries(viewRules ?? {}))
    revised.push([view, await ruleWithout(tx, rule, view, number)]);
  return viewRules && Object.fromEntries(revised);
}

/** A view that is left empty stays, since a snapshot may release it. */
async function reviseVersions(tx: Db, object: string): Promise<void> {
  const losses = await rows<Totals & { view: string; since: number; until: number | null }>(
    tx,
    sql`select view, since, until, count(*) as files, sum(size)::bigint as bytes from erased where is_file group by view, since, until`,
  );
  for (const version of await tx.select().from(versions).where(eq(versions.objectId, object))) {
    const { number, views } = version;
    for (const { view, since, until, files, bytes } of losses) {
      const before = since <= number && (until === null || until > number) && views[view];
      if (before) views[view] = { files: before.files - files, bytes: before.bytes - bytes };
    }
    await updateVersion(tx, version, { views, viewRules: await reviseRules(tx, version) });
  }
}

export async function forgetErasedRows(tx: Db, object: string): Promise<void> {
  await tx.execute(sql`delete from entries where object_id = ${object} and ${IS_ERASED}`);
  await tx.execute(sql`update entries set moved_from = null from erased
    where object_id = ${object} and (entries.view, entries.moved_from) = (erased.view, erased.path)
      and erased.since < entries.since and coalesce(erased.until >= entries.since, true)`);
  await forgetAttributes(tx, object);
  await forgetErasedItems(tx, object);
  await reviseVersions(tx, object);
}
