// What lists and pages say of an object that a task has made.

import { type SQL, sql } from 'drizzle-orm';
import { kindOfEntriesIn } from '../../model/objects/annotations.js';
import { ITEM_ATTRIBUTE, type MadeFolder, type ObjectSummary } from '../../model/objects/objects.js';
import { DEFAULT_VIEW, type TreeRef } from '../../model/objects/trees.js';
import type { Principal } from '../../model/people/roles.js';
import { type Db, isAnyOf, rows } from '../db/connection.js';
import { keyOfCursor, type Page, type PageRequest, pageOf } from '../db/paging.js';
import { IS_INTERMEDIATE } from '../db/schema/tasks.js';
import { readableTrees } from '../people/access.js';
import { derivationOf, derivationsWhere, titlesOf } from './lineage.js';
import { entryIsIn, serves } from './metadata/annotations.js';

const INPUTS_IN_LIST = 3;

/** Whether lists and search have the object with this id. Whoever publishes an intermediate result wants it found. */
export function isListed(id: SQL): SQL {
  return sql`not exists (select from derivations where derivations.object_id = ${id} and ${IS_INTERMEDIATE}
    and not exists (select from snapshots where snapshots.object_id = derivations.object_id))`;
}

/** For a pipeline's step those are the objects that the pipeline ran on, which tell more than the step before. */
export async function withInputs<Row extends { id: string }>(
  db: Db,
  principal: Principal,
  listed: Row[],
): Promise<(Row & Pick<ObjectSummary, 'inputs'>)[]> {
  const isOfListed = sql`${isAnyOf(
    sql`object_id`,
    listed.map(({ id }) => id),
  )} and version = 1 and view = ${DEFAULT_VIEW}`;
  const made = listed.length > 0 ? await derivationsWhere(db, principal, isOfListed) : [];
  if (made.length === 0) return listed;
  const sources = made.flatMap(({ objectId: result, provenance: { step, inputs } }) =>
    (step?.inputs.length ? step.inputs : inputs).slice(0, INPUTS_IN_LIST).map((input) => ({ ...input, result })),
  );
  const titles = new Map(
    (
      await titlesOf(
        db,
        principal,
        sources.map(({ object }) => object),
      )
    ).map(({ id, title }) => [id, title]),
  );
  const readable = new Set(await readableTrees(db, principal, sources));
  const shown = new Map(made.map(({ objectId }) => [objectId, [] as NonNullable<ObjectSummary['inputs']>]));
  for (const source of sources) {
    const [id, title] = [source.object, titles.get(source.object)];
    if (title !== undefined)
      shown.get(source.result)?.push({ id, title, version: readable.has(source) ? source.version : undefined });
  }
  return listed.map((row) => ({ ...row, inputs: shown.get(row.id) }));
}

/** As the task has left them, whatever was done to the attributes since. The caller may read the tree. */
export async function listMadeFolders(
  db: Db,
  principal: Principal,
  tree: TreeRef,
  { cursor, limit }: PageRequest,
): Promise<Page<MadeFolder>> {
  const made = await derivationOf(db, principal, tree);
  if (made?.provenance.each === undefined) return { items: [], next: null };
  const revision = sql`(select revision from versions where object_id = ${tree.object} and number = ${made.version})`;
  const found = await rows<MadeFolder & { key: string }>(
    db,
    sql`select key, value ->> ${ITEM_ATTRIBUTE} as item, name as folder from annotations
      where object_id = ${tree.object} and kind = ${kindOfEntriesIn(tree.view)} and key > ${cursor ? keyOfCursor(cursor) : ''}
        and ${serves('annotations', revision)} and value ->> ${ITEM_ATTRIBUTE} is not null and ${entryIsIn(tree.version, tree.view)}
      order by key limit ${limit + 1}`,
  );
  const { items, next } = pageOf(found, limit, ({ key }) => key);
  return { items: items.map(({ item, folder }) => ({ item, folder })), next };
}
