import { sql } from 'drizzle-orm';
import { isAbsence } from '../../../lib/errors.js';
import { addAncestors } from '../../../lib/paths.js';
import { DEFAULT_VIEW } from '../../../model/objects/trees.js';
import type { Run } from '../../../model/operations/runs.js';
import type { Db } from '../../db/connection.js';
import { withLock, withSavepoint } from '../../db/lock.js';
import { loadOperation, type OperationOf, updateOperation, withWarnings } from '../../operations/operations.js';
import { hadErasedFiles, isLive } from '../../operations/transitions.js';
import { ownerOf, principalOf } from '../../people/users.js';
import type { Home } from '../../settings/home.js';
import { addItems, forgetItems, isItemOf, lockOfTask, recordCounts } from '../../tasks/items/items.js';
import { giveKeys, IS_STAGED, reuseKept, reuseStored, stoppedKin } from '../../tasks/items/reuse-items.js';
import { tryToReuse } from '../../tasks/reuse.js';
import type { TransferServices } from '../services.js';
import { isOutputOf, putBack, shareOutputs } from './outputs.js';

type Task = OperationOf<'task'>;

async function takeOverKept(tx: Db, home: Home, id: string, stopped: string): Promise<void> {
  const paths = await reuseKept(tx, id, stopped);
  if (paths.length === 0) return;
  const condition = sql`(type = 'parent' and path = any(${sql.param([...ancestorsOf(paths)])}::text[])
    or ${isOutputOf(stopped, sql`select unnest(${sql.param(paths)}::text[])`)})`;
  await shareOutputs(tx, home, { task: stopped, condition }, { id, view: DEFAULT_VIEW, folder: 'data' });
}

function ancestorsOf(paths: string[]): Set<string> {
  const above = new Set<string>();
  for (const path of paths) addAncestors(path, above);
  return above;
}

/** Call it once the recipe is complete. The whole of an earlier result may stand in, or else its items one by one. */
export async function reuseItems(tx: Db, home: Home, task: Task): Promise<void> {
  const { id, plan, checkpoint } = task;
  if (await tryToReuse(tx, task)) return forgetItems(tx, id, sql`true`);
  if (checkpoint.sharedDigest) await giveKeys(tx, id, plan.recipe, checkpoint.sharedDigest);
  if (!plan.reuse) return;
  const owner = principalOf(await ownerOf(tx, task));
  await reuseStored(tx, id, owner);
  for (const stopped of await stoppedKin(tx, id, owner)) {
    // Its staging area may be removed just now.
    await withSavepoint(tx, () => takeOverKept(tx, home, id, stopped)).catch((error) => {
      if (!isAbsence(error)) throw error;
    });
  }
  await recordCounts(tx, id);
}

async function hasOutputs(tx: Db, { id, checkpoint }: Task): Promise<boolean> {
  const found = await tx.execute(sql`select from items where ${isItemOf(id)} and ${IS_STAGED} limit 1`);
  return Boolean(checkpoint.hasItems && found.rowCount);
}

/** Finds the items of a task that has its inputs. A retry keeps those that are finished. */
export function prepareItems({ catalog, home }: TransferServices, run: Run, signal: AbortSignal): Promise<void> {
  async function prepare(tx: Db): Promise<void> {
    const task = await loadOperation(tx, run.id, 'task');
    if (task.done || task.attempt !== run.attempt || task.phase !== 'SCHEDULED') return;
    if (await hasOutputs(tx, task)) await putBack(tx, task.id, sql`state in ('failed', 'running')`);
    else {
      await tx.execute(sql`delete from staged_entries where operation_id = ${task.id}`);
      const { checkpoint, warnings } = await addItems(tx, task.id, task.plan);
      const plan = { ...task.plan, recipe: { ...task.plan.recipe, imageId: undefined } };
      await updateOperation(tx, task.id, { plan, checkpoint, warnings: withWarnings(warnings) }, isLive(run));
    }
    await recordCounts(tx, task.id);
    const prepared = await loadOperation(tx, run.id, 'task');
    const { image, imageId } = prepared.plan.recipe;
    // Which image a name stands for is known only on a node.
    if (!image || imageId) await reuseItems(tx, home, prepared);
  }
  return withLock(catalog, lockOfTask(run.id), prepare, signal);
}

/** Before a task's staging area goes. Without a result, only what says why it failed is worth keeping. */
export function giveUpItems({ catalog }: TransferServices, id: string, signal: AbortSignal): Promise<void> {
  async function giveUp(tx: Db): Promise<void> {
    const task = await loadOperation(tx, id, 'task');
    const { resultStored, checkpoint } = task;
    await forgetItems(tx, id, resultStored ? sql`false` : sql`(state <> 'failed' or ${hadErasedFiles(task)})`);
    if (!resultStored) await updateOperation(tx, id, { checkpoint: { ...checkpoint, hasItems: false } });
  }
  return withLock(catalog, lockOfTask(id), giveUp, signal);
}
