// An item's row has a name from its task's input, and a log that may repeat what is in its files.

import { type SQL, sql } from 'drizzle-orm';
import { type Db, rows } from '../../db/connection.js';
import { operations } from '../../db/schema/operations.js';
import { selectAncestors } from '../../objects/files/path-sql.js';
import { asKind, type OperationOf, updateOperation } from '../../operations/operations.js';
import { isItemOf } from '../../tasks/items/items.js';

type Task = OperationOf<'task'>;

/** A task that is at work on erased files is stopped, and then forgets its own. */
async function endedTasksOf(tx: Db, object: string, condition: SQL): Promise<Task[]> {
  const isOfObject = sql`kind = 'task' and parent_id is null and outcome -> 'items' is not null and (done or result_stored)
    and (object_id = ${object} or strpos(plan::text, ${object}) > 0)`;
  return (await tx.select().from(operations).where(sql`${isOfObject} and ${condition}`)).map((row) =>
    asKind(row, 'task'),
  );
}

async function forget(tx: Db, { id, pipelineId, plan, checkpoint, warnings, error }: Task, items: SQL): Promise<void> {
  const { rowCount } = await tx.execute(sql`delete from items where ${isItemOf(id)} and ${items}`);
  // Every item may have seen what was erased.
  if (plan.recipe.shared?.length)
    await tx.execute(sql`update items set log = null where ${isItemOf(id)} and log is not null`);
  if (!rowCount) return;
  // A retry finds its items anew. Warnings and a failure's message name some.
  await updateOperation(tx, id, {
    checkpoint: { ...checkpoint, hasItems: false },
    warnings: warnings.filter(({ path }) => !path),
  });
  const unnamed = error && { ...error, message: 'Some items failed, and files have been erased since.' };
  for (const told of unnamed ? [id, pipelineId ?? []].flat() : [])
    await updateOperation(tx, told, { error: unnamed }, sql`error is not null`);
}

/** `tasks` is a condition on their operations. */
export async function forgetAllItems(tx: Db, object: string, tasks = sql`true`): Promise<void> {
  for (const task of await endedTasksOf(tx, object, tasks)) await forget(tx, task, sql`true`);
}

/** Those that have a file of the selection, in whichever subfolder their input was put. It needs the selection's transaction. */
export async function forgetErasedItems(tx: Db, object: string): Promise<void> {
  for (const task of await endedTasksOf(tx, object, sql`true`)) {
    const folders = ['', ...task.plan.recipe.inputs.flatMap(({ folder }) => (folder ? `${folder}/` : []))];
    const erased = sql`select folder || path as path from erased, unnest(${sql.param(folders)}::text[]) folder`;
    const found = await rows<{ number: number }>(
      tx,
      sql`select max(number) as number from (select path, number from items where ${isItemOf(task.id)}
          union all select path, null from (${erased}) files union all select path, null from (${selectAncestors(erased)}) folders) paired
        group by path having count(number) = 1 and count(*) > 1`,
    );
    await forget(tx, task, sql`number = any(${sql.param(found.map(({ number }) => number))}::int[])`);
  }
}
