// A reused result's provenance names the inputs of the task that made it. Any other object that it was asked for notes
// it in its own log, so that its lineage has it too, and a rebuild finds that again.

import { and, asc, eq, type SQL, sql } from 'drizzle-orm';
import type { TreeRef } from '../../model/objects/trees.js';
import type { TaskInput } from '../../model/operations/recipes.js';
import { type Db, rows } from '../db/connection.js';
import { events } from '../db/schema/events.js';
import { asKind, findOperation, type OperationOf } from '../operations/operations.js';
import { changeObject, logChange } from './change.js';
import { findObject } from './objects.js';
import type { ObjectServices } from './services.js';

/** The log names neither the user nor the task's other inputs, which are not its readers' business, nor any path, which may be erased. */
export interface Reuse {
  task: string;
  input: TaskInput;
  reused: Omit<TreeRef, 'view'>;
}

function isReuseFor(object: string): SQL | undefined {
  const { subjectType, subjectId, type } = events;
  return and(
    eq(subjectType, 'object'),
    eq(subjectId, object),
    eq(type, 'DERIVATIVE_CREATION'),
    sql`not external and details -> 'reused' is not null`,
  );
}

export async function reusesFor(db: Db, object: string, limit: number): Promise<Reuse[]> {
  const found = await db
    .select({ details: events.details })
    .from(events)
    .where(isReuseFor(object))
    .orderBy(asc(events.position))
    .limit(limit);
  const reuses: Reuse[] = [];
  for (const { details } of found) {
    const reuse = details as Reuse;
    // A rebuild leaves no operations.
    const task = await findOperation(db, reuse.task);
    const asked = task && asKind(task, 'task').plan.recipe.inputs.find((input) => input.object === object);
    reuses.push({ ...reuse, input: { ...reuse.input, filter: asked?.filter } });
  }
  return reuses;
}

export async function noteReuse(
  services: ObjectServices,
  { id, plan, objectId, version }: OperationOf<'task'>,
  signal: AbortSignal,
): Promise<void> {
  if (!objectId || !version) return;
  const [made] = await rows<{ inputs: string[] }>(
    services.catalog,
    sql`select inputs from derivations where object_id = ${objectId} and version = ${version}`,
  );
  for (const input of plan.recipe.inputs) {
    if (!made || made.inputs.includes(input.object)) continue;
    const isNoted = and(isReuseFor(input.object), sql`details #>> '{reused,object}' = ${objectId}`);
    if (await services.catalog.$count(events, isNoted)) continue;
    const { filter: _filter, folder: _folder, ...tree } = input;
    const reuse: Reuse = { task: id, input: tree, reused: { object: objectId, version } };
    async function note(tx: Db): Promise<void> {
      if ((await findObject(tx, input.object)) && !(await tx.$count(events, isNoted)))
        await logChange(tx, input.object, null, 'DERIVATIVE_CREATION', reuse);
    }
    await changeObject(services, input.object, note, signal);
  }
}
