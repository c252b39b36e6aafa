// The other objects that a selection concerns. An erasure leaves them alone, since they may be others' to decide on.

import { sql } from 'drizzle-orm';
import { regexOfGlob } from '../../../lib/globs.js';
import { DEFAULT_VIEW, type TreeRef } from '../../../model/objects/trees.js';
import type { Recipe } from '../../../model/operations/recipes.js';
import type { Principal } from '../../../model/people/roles.js';
import { NAMED_IN_ERASURE, type Remains } from '../../../model/storage/erasures.js';
import { type Db, isAnyOf, rows } from '../../db/connection.js';
import { isShownTo } from '../../objects/lineage.js';
import { serves } from '../../objects/metadata/annotations.js';
import { isInsider, isReadable, isReleasedTo } from '../../people/access.js';
import { shownColumn } from '../../people/visible-objects.js';
import { isErasedIn } from './selection.js';

interface Output {
  object: string;
  view: string;
  isShown: boolean;
}

/** Those of the trees, or of their parts, that hold an erased file. */
export async function withErasedFiles<Tree extends TreeRef & { folder?: string }>(
  tx: Db,
  trees: Tree[],
): Promise<Tree[]> {
  const given = trees.map(({ version, view, filter, folder = '' }, index) => {
    return { index, version, view, folder: folder && `${folder}/`, regex: filter ? regexOfGlob(filter) : '' };
  });
  const found = await rows<{ index: number }>(
    tx,
    sql`select index from json_to_recordset(${JSON.stringify(given)}) as given (index int, version int, view text, folder text, regex text)
      where (select true from erased where ${isErasedIn(sql`given.version`, sql`given.view`)}
        and is_file and starts_with(path, folder) and path ~ regex limit 1)`,
  );
  const indexes = new Set(found.map(({ index }) => index));
  return trees.filter((_, index) => indexes.has(index));
}

/** A task's inputs from one object. Their `folder` is where they were put, and narrows nothing. */
export function treesRead({ inputs }: Pick<Recipe, 'inputs'>, object: string): TreeRef[] {
  return inputs.filter((input) => input.object === object).map(({ folder, ...tree }) => tree);
}

type Made = Output & Pick<Recipe, 'inputs'>;

/** Lineage has no trace of a task that has reused a result, or whose result is gone. Only its operation has. */
function untracedTasks(tx: Db, principal: Principal): Promise<Made[]> {
  return rows(
    tx,
    sql`select object_id as object, coalesce(plan ->> 'outputView', ${DEFAULT_VIEW}) as view, plan -> 'recipe' -> 'inputs' as inputs,
        coalesce((select ${isReadable(principal)} from objects where id = object_id), true) as "isShown"
      from operations where kind = 'task' and result_stored
        and (outcome -> 'reused' = 'true' or object_id in (select object_id from tombstones))`,
  );
}

/** All tasks that have read an object. */
async function readersOf(tx: Db, principal: Principal): Promise<(object: string) => Promise<Made[]>> {
  const untraced = new Map<string, Made[]>();
  for (const task of await untracedTasks(tx, principal))
    for (const { object } of task.inputs) if (!untraced.get(object)?.push(task)) untraced.set(object, [task]);
  return async (object) => [
    ...(await rows<Made>(
      tx,
      sql`select object_id as object, view, provenance -> 'inputs' as inputs, coalesce(${isShownTo(principal)}, false) as "isShown"
        from derivations where inputs @> array[${object}::text] order by position`,
    )),
    ...(untraced.get(object) ?? []),
  ];
}

/** All that has come of the files, over any number of tasks. What lies behind a hidden result is hidden too. */
async function derivedOutputs(tx: Db, principal: Principal, object: string): Promise<Output[]> {
  const tasksOn = await readersOf(tx, principal);
  const direct = (await tasksOn(object)).flatMap(({ inputs, ...output }) =>
    treesRead({ inputs }, object).map((tree) => ({ ...tree, output })),
  );
  const found = new Map<string, Output>();
  const note = (output: Output): unknown => found.set(`${output.object} ${output.view} ${output.isShown}`, output);
  for (const { output } of await withErasedFiles(tx, direct)) note(output);
  for (const from of found.values()) {
    for (const { inputs, ...next } of await tasksOn(from.object)) {
      const hasRead = treesRead({ inputs }, from.object).some(({ view }) => [view, DEFAULT_VIEW].includes(from.view));
      if (hasRead) note({ ...next, isShown: next.isShown && from.isShown });
    }
  }
  const ids = [...found.values()].map((output) => output.object);
  const gone = await rows<{ id: string }>(
    tx,
    sql`select object_id as id from tombstones where ${isAnyOf(sql`object_id`, ids)}`,
  );
  const purged = new Set(gone.map(({ id }) => id));
  return [...found.values()].filter((output) => !purged.has(output.object));
}

/** An outsider may know of bytes only where a snapshot shows them. */
function holdersOfSameBytes(tx: Db, principal: Principal, object: string): Promise<{ id: string; isShown: boolean }[]> {
  const isReleased = sql`(select true from snapshots join entries on entries.object_id = snapshots.object_id collate "C"
      and entries.view = snapshots.view collate "C" and ${serves('entries', sql`snapshots.version`)}
    where snapshots.object_id = objects.id and ${isReleasedTo(principal)} and embargoed_until is null
      and entries.sha256 in (select sha256 from erased_contents) limit 1) is true`;
  return rows(
    tx,
    sql`select id, ${isInsider(principal)} or ${isReleased} as "isShown" from objects where id = any(array(
      select distinct object_id collate "default" from contents join erased_contents using (sha256) where object_id <> ${object}))`,
  );
}

export async function relatedObjects(
  tx: Db,
  principal: Principal,
  object: string,
): Promise<Omit<Remains, 'whole' | 'kept' | 'keptCount' | 'renamedAway' | 'namesakes'>> {
  const outputs = await derivedOutputs(tx, principal, object);
  const elsewhere = outputs
    .filter((output) => output.object !== object)
    .map((output) => ({ ...output, id: output.object }));
  const holders = await holdersOfSameBytes(tx, principal, object);
  const shown = (some: { id: string; isShown: boolean }[]): Set<string> =>
    new Set(some.flatMap(({ id, isShown }) => (isShown ? [id] : [])));
  const [derived, holding] = [shown(elsewhere), shown(holders)];
  const named = await rows<{ id: string; title: string }>(
    tx,
    sql`select id, ${shownColumn(principal, 'metadata')} ->> 'title' as title from objects
      where ${isAnyOf(sql`id`, [...derived, ...holding])} order by position limit ${NAMED_IN_ERASURE}`,
  );
  return {
    derived: named.map(({ id }) => id),
    related: named.map((one) => ({ ...one, isDerived: derived.has(one.id), hasSameBytes: holding.has(one.id) })),
    hiddenObjects: new Set([...elsewhere, ...holders].map(({ id }) => id)).size - named.length,
    derivedViews: [...new Set(outputs.flatMap((output) => (output.object === object ? [output.view] : [])))],
  };
}
