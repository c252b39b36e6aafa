import { sql } from 'drizzle-orm';
import type { Db } from '../../core/db/connection.js';
import { withLock } from '../../core/db/lock.js';
import { getOperation, loadOperation, updateOperation } from '../../core/operations/operations.js';
import { isLive, QUEUED_FOR_NODE } from '../../core/operations/transitions.js';
import { lockOfTask } from '../../core/tasks/items/items.js';
import { checkInputsReadable } from '../../core/tasks/plan-task.js';
import { digestOfStagedTree, tryToReuse } from '../../core/tasks/reuse.js';
import { advanceTasks } from '../../core/tasks/scheduler.js';
import { prepareItems } from '../../core/transfers/items/prepare.js';
import type { TransferServices } from '../../core/transfers/services.js';
import { DEFAULT_VIEW } from '../../model/objects/trees.js';
import type { Run } from '../../model/operations/runs.js';

/** Adds the predecessors' outputs to the inputs, and takes the digest of them all. */
async function completeInputs(tx: Db, run: Run): Promise<void> {
  const task = await loadOperation(tx, run.id, 'task');
  const { plan, checkpoint } = task;
  if (checkpoint.treeDigest !== undefined) return;
  const inputs = [...plan.recipe.inputs];
  for (const { task: id, ...placing } of plan.after) {
    const { objectId, version, outcome } = await getOperation(tx, id);
    if (!objectId || !version) throw new Error(`Task ${id} has no output yet.`);
    inputs.push({ object: objectId, version, view: outcome.view ?? DEFAULT_VIEW, ...placing });
  }
  await checkInputsReadable(tx, task, inputs);
  // That of a task which fans out comes with its items.
  const treeDigest = plan.recipe.each === undefined ? await digestOfStagedTree(tx, inputs) : null;
  const completed = { ...plan, recipe: { ...plan.recipe, inputs } };
  await updateOperation(tx, run.id, { plan: completed, checkpoint: { treeDigest } }, isLive(run));
}

export async function scheduleTask(services: TransferServices, run: Run, signal: AbortSignal): Promise<void> {
  const { catalog } = services;
  await withLock(catalog, lockOfTask(run.id), (tx) => completeInputs(tx, run), signal);
  const { plan } = await loadOperation(catalog, run.id, 'task');
  if (plan.recipe.each !== undefined) return prepareItems(services, run, signal);
  // Which image a name stands for is known only on the node, so a container's task is compared in PREPARING.
  if (!plan.recipe.image && (await tryToReuse(catalog, run))) return;
  await advanceTasks(services, async (tx) => {
    await updateOperation(tx, run.id, QUEUED_FOR_NODE, sql`${isLive(run)} and node is null and not result_stored`);
    return [run.id];
  });
}
