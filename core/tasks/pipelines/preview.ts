// A dry run finds the items and their earlier results as a real one does, in a transaction that is then undone.

import { sql } from 'drizzle-orm';
import type { z } from 'zod';
import { newId } from '../../../lib/ids.js';
import { countOf } from '../../../lib/quantities.js';
import { DEFAULT_VIEW, type TreeRef } from '../../../model/objects/trees.js';
import { NO_ITEMS } from '../../../model/operations/operations.js';
import type { TaskInput } from '../../../model/operations/recipes.js';
import type { UserPrincipal } from '../../../model/people/roles.js';
import type { TaskPlan } from '../../../model/plans.js';
import type { PipelinePreview, PipelineRequest, PlannedStep } from '../../../model/tasks/pipelines.js';
import { type Db, rows, transaction } from '../../db/connection.js';
import { findOperation } from '../../operations/operations.js';
import type { OperationServices } from '../../operations/services.js';
import { addItems, countItems, isItemOf } from '../items/items.js';
import { giveKeys, reuseKept, reuseStored, stoppedKin } from '../items/reuse-items.js';
import { inStep } from '../plan-task.js';
import { digestOfStagedTree, findEqualResult, reuseKeyOf } from '../reuse.js';
import { planStep, specOfPipeline, taskIdOf } from './plan-pipeline.js';
import { itemsToRun, lastRunOf, reasonAgainstReuse, reasonOfWork } from './reasons.js';

type Verdict = Omit<PlannedStep, 'name' | 'after'>;

interface Foreseen extends PlannedStep {
  plan: TaskPlan;
  result?: TreeRef;
}

const ONE_ITEM = { ...NO_ITEMS, total: 1 };

/** Only a node can tell, so it is taken to be what the name has last stood for there. */
async function lastImageId(tx: Db, { recipe: { image, environment } }: TaskPlan): Promise<string | undefined> {
  const query = sql`select plan #>> '{recipe,imageId}' as id from operations where kind = 'task' and environment = ${environment}
    and plan #>> '{recipe,image}' = ${image} and plan #>> '{recipe,imageId}' is not null order by position desc limit 1`;
  return image ? (await rows<{ id: string }>(tx, query))[0]?.id : undefined;
}

function reusedWhole(result: TreeRef, total: number): Verdict & { result: TreeRef } {
  const reason = 'The same work has been done on the same files.';
  return { result, object: result.object, items: { ...NO_ITEMS, total, reused: total }, reason, toRun: [] };
}

async function foreseeWhole(tx: Db, user: UserPrincipal, plan: TaskPlan): Promise<Verdict & { result?: TreeRef }> {
  const treeDigest = await digestOfStagedTree(tx, plan.recipe.inputs);
  const result = await findEqualResult(tx, user, plan, reuseKeyOf(plan, treeDigest));
  if (result) return reusedWhole(result, 1);
  const last = await lastRunOf(tx, user, plan);
  const ofFiles =
    last?.checkpoint.treeDigest === treeDigest
      ? 'Its earlier result is gone, or not where it is needed.'
      : 'Its input has changed.';
  const reason = reasonAgainstReuse(plan, treeDigest) ?? reasonOfWork(plan, last) ?? ofFiles;
  return { object: null, items: ONE_ITEM, reason, toRun: [] };
}

/** `remade` is the step before, where that would run some of the same items. */
async function foreseeItems(
  tx: Db,
  user: UserPrincipal,
  id: string,
  plan: TaskPlan,
  remade?: string,
): Promise<Verdict & { result?: TreeRef }> {
  const { checkpoint } = await addItems(tx, id, plan);
  if (remade) await standIn(tx, id, remade);
  const result = !remade && (await findEqualResult(tx, user, plan, reuseKeyOf(plan, checkpoint.treeDigest)));
  if (result) return reusedWhole(result, (await countItems(tx, id)).total);
  if (checkpoint.sharedDigest) await giveKeys(tx, id, plan.recipe, checkpoint.sharedDigest);
  if (plan.reuse) await reuseStored(tx, id, user);
  for (const stopped of plan.reuse ? await stoppedKin(tx, id, user) : []) await reuseKept(tx, id, stopped);
  const items = await countItems(tx, id);
  const last = await lastRunOf(tx, user, plan);
  const ofShared =
    last?.checkpoint.sharedDigest === checkpoint.sharedDigest ? undefined : 'The shared files have changed.';
  const common = reasonAgainstReuse(plan, checkpoint.sharedDigest) ?? reasonOfWork(plan, last) ?? ofShared;
  const toRun = await itemsToRun(tx, id, last, { common, isRemade: Boolean(remade) });
  const count = items.total - items.reused;
  const ofItems =
    count > 0
      ? `${countOf(count, 'item')} ${count === 1 ? 'has' : 'have'} no earlier result.`
      : 'Each item has an earlier result, and these are gathered anew.';
  return { object: null, items, reason: (count > 0 && common) || ofItems, toRun };
}

/** The items were found in an earlier step's last result. Only those that this step would reuse from there are known. */
async function standIn(tx: Db, id: string, earlier: string): Promise<void> {
  const source = sql`(${selectMainSource(earlier)})`;
  await tx.execute(sql`delete from items where ${isItemOf(id)} and number = any(array(
    select max(number) from (select path, number from items where ${isItemOf(id)}
      union all select path, null from items where ${isItemOf(earlier)} and source_id = ${source}) paired
    group by path having count(*) = 1))`);
  await tx.execute(sql`insert into items (task_id, number, path, is_folder)
    select ${id}, number + (select coalesce(max(number), 0) from items where ${isItemOf(id)}), path, is_folder
    from items where ${isItemOf(earlier)} and source_id is distinct from ${source}`);
}

function selectMainSource(task: string) {
  return sql`select source_id from items where ${isItemOf(task, 'reused')} and source_id is not null
    group by source_id order by count(*) desc, source_id limit 1`;
}

async function foresee(
  tx: Db,
  user: UserPrincipal,
  id: string,
  plan: TaskPlan,
  earlier: Map<string, Foreseen>,
): Promise<Verdict & { result?: TreeRef }> {
  const { each } = plan.recipe;
  const inputs: TaskInput[] = [...plan.recipe.inputs];
  const awaited: string[] = [];
  for (const { task, ...placing } of plan.after) {
    const { objectId: object, version, outcome } = (await findOperation(tx, task)) ?? {};
    const result =
      object && version ? { object, version, view: outcome?.view ?? DEFAULT_VIEW } : earlier.get(task)?.result;
    if (result) inputs.push({ ...result, ...placing });
    else awaited.push(task);
  }
  const imageId = await lastImageId(tx, plan);
  const on = (known: TaskInput[]): TaskPlan => ({ ...plan, recipe: { ...plan.recipe, inputs: known, imageId } });
  if (awaited.length === 0) return each ? foreseeItems(tx, user, id, on(inputs)) : foreseeWhole(tx, user, on(inputs));

  const [link] = plan.after;
  const before =
    link && !link.folder && !link.filter && inputs.length + awaited.length === 1 ? earlier.get(link.task) : undefined;
  const names = awaited.map((task) => earlier.get(task)?.name ?? `task ${task}`).join(' and ');
  const reason = `It runs after ${names}, unless its input comes out as before.`;
  if (!link || !each || before?.plan.recipe.each !== each || !each.endsWith('/'))
    return { object: null, items: each ? NO_ITEMS : ONE_ITEM, reason, toRun: [] };
  const [source] = await rows<{ source_id: string }>(tx, selectMainSource(link.task));
  if (!source) return { object: null, items: { ...NO_ITEMS, total: before.items.total }, reason, toRun: [] };
  return foreseeItems(tx, user, id, on([{ object: source.source_id, version: 1, view: DEFAULT_VIEW }]), link.task);
}

export function previewPipeline(
  { catalog, settings }: OperationServices,
  user: UserPrincipal,
  request: z.output<typeof PipelineRequest>,
): Promise<PipelinePreview> {
  return transaction(catalog, async (tx) => {
    const id = newId();
    const { steps, parameters } = await specOfPipeline(tx, user, id, request);
    const foreseen = new Map<string, Foreseen>();
    await tx.execute(sql`savepoint preview`);
    for (const step of steps) {
      const [{ name }, task] = [step, taskIdOf(id, step.name)];
      const { plan } = await planStep(tx, settings, user, step);
      const after = plan.after.flatMap((link) => foreseen.get(link.task)?.name ?? []);
      foreseen.set(task, { name, after, plan, ...(await inStep(name, () => foresee(tx, user, task, plan, foreseen))) });
    }
    await tx.execute(sql`rollback to savepoint preview`);
    return { parameters, steps: [...foreseen.values()].map(({ plan: _plan, result: _result, ...step }) => step) };
  });
}
