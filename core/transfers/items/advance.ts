// What the workflow of a task that fans out asks at each wake.

import { sql } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import { derivedId, newId } from '../../../lib/ids.js';
import { quote } from '../../../lib/paths.js';
import { countOf } from '../../../lib/quantities.js';
import type { Fault, ItemCounts } from '../../../model/operations/operations.js';
import type { Followers, Run } from '../../../model/operations/runs.js';
import { type Db, only } from '../../db/connection.js';
import { withLock } from '../../db/lock.js';
import { asFollower, followersOf } from '../../operations/followers.js';
import type { NewOperation, OperationOf, OperationRow } from '../../operations/operations.js';
import { addOperation, asKind, findOperation, loadOperation, updateOperation } from '../../operations/operations.js';
import { tellTemporal } from '../../operations/services.js';
import { NOT_HELD, QUEUED_FOR_NODE } from '../../operations/transitions.js';
import { environmentNamed } from '../../tasks/environments.js';
import { listItems, lockOfTask, recordCounts, waitingOf } from '../../tasks/items/items.js';
import { asError } from '../../tasks/pipelines/advance.js';
import { advanceTasks } from '../../tasks/scheduler.js';
import { planOutput } from '../ingest/plan-ingest.js';
import type { TransferServices } from '../services.js';
import { putBack, putBackLost } from './outputs.js';

type Task = OperationOf<'task'>;

/** Well below the children that Temporal lets one workflow have at once. */
const MOST_CARRIERS = 500;
/** So many carriers may stop, with no item ending meanwhile, before the task fails. */
const TRIES_IN_VAIN = 3;
const FINISHED: Followers = { due: [], finished: true };

function planCarrier(
  { id, attempt, plan, ownerId, environment, pipelineId }: Task,
  ended: number,
): NewOperation<'task'> {
  const { app, step } = plan.recipe;
  return {
    kind: 'task',
    ownerId,
    environment,
    pipelineId,
    parentId: id,
    leaderId: id,
    summary: `Run ${app.name}@${app.version} on items of ${step ? `the step ${step.name}` : `task ${id}`}`,
    plan: { ...plan, after: [], reuse: false, carries: { attempt, ended } },
    checkpoint: { treeDigest: null },
    ...QUEUED_FOR_NODE,
  };
}

/**
 * As many as the environment runs at once, so that long items spread over all of its nodes. One that has stopped is
 * replaced only if it was the last, since its place may be on a bad node.
 */
async function carriersLacking(
  tx: Db,
  task: Task,
  working: OperationRow[],
  stopped: number,
  waiting: number,
): Promise<number> {
  const { environment, image, imageId } = task.plan.recipe;
  const { parallel } = await environmentNamed(tx, environment);
  // The first says which image it is, and then all items may turn out to be reused.
  const most = image && !imageId ? 1 : Math.max(Math.min(parallel, MOST_CARRIERS) - stopped, 1);
  const idle = working.filter(({ phase }) => phase === 'SCHEDULED').length;
  return Math.min(most - working.length, waiting - idle);
}

async function faultOfItems(tx: Db, id: string, { failed, total }: ItemCounts): Promise<Fault> {
  const { path, error } = only((await listItems(tx, id, { state: 'failed', limit: 1 })).items);
  const which = `${failed} of ${countOf(total, 'item')} failed${failed > 1 ? ', the first' : ''}: ${quote(path)}.`;
  return {
    code: error?.code ?? 'app-failed',
    message: `${which} ${error?.message} "wharf logs ${id}" shows the output.`,
  };
}

/** Those that still queue for a place would find nothing to do there. */
async function dismissQueued(tx: Db, working: OperationRow[]): Promise<OperationRow[]> {
  const dismissed: OperationRow[] = [];
  const change = { phase: 'CLEANUP', resultStored: true, ...NOT_HELD } as const;
  for (const { id } of working.filter(({ queue }) => queue)) {
    const row = await updateOperation(tx, id, change, sql`not done and not cancel_requested and queue = 'node'`);
    if (row) dismissed.push(row);
  }
  return dismissed;
}

export async function advanceItems(services: TransferServices, run: Run): Promise<Followers> {
  const { catalog, settings, home } = services;
  let [dismissed, added]: [OperationRow[], string[]] = [[], []];
  const outcome = await withLock(catalog, lockOfTask(run.id), async (tx): Promise<Followers | Fault> => {
    const task = await loadOperation(tx, run.id, 'task');
    if (task.done || task.attempt !== run.attempt || task.resultStored) return FINISHED;
    const isOfAttempt = sql`(plan #>> '{carries,attempt}')::int = ${run.attempt} and state <> 'SUCCESSFUL'`;
    const carriers = await followersOf(tx, task.id, isOfAttempt);
    const working = carriers.filter(({ done, resultStored }) => !done && !resultStored);
    const ids = sql`${sql.param(working.map(({ id }) => id))}::text[]`;
    await putBack(tx, task.id, sql`state = 'running' and carrier_id <> all(${ids})`);
    let counts = await recordCounts(tx, task.id);
    if (waitingOf(counts) + counts.running === 0) {
      dismissed = await dismissQueued(tx, working);
      if (counts.failed > 0) return faultOfItems(tx, task.id, counts);
      if ((await putBackLost(tx, home, task.id)) === 0) return FINISHED;
      counts = await recordCounts(tx, task.id);
    }
    const ended = counts.made + counts.failed;
    const stopped = carriers.filter(({ done, resultStored }) => done && !resultStored);
    const inVain = stopped.filter((carrier) => asKind(carrier, 'task').plan.carries?.ended === ended);
    if (inVain.length >= TRIES_IN_VAIN && working.length === 0)
      return inVain.at(-1)?.error ?? { code: 'wrong-state', message: 'The tasks that ran its items were cancelled.' };
    const lacking = task.cancelRequested
      ? 0
      : await carriersLacking(tx, task, working, stopped.length, waitingOf(counts));
    added = Array.from({ length: lacking }, () => newId());
    for (const id of added) working.push(await addOperation(tx, id, planCarrier(task, ended), settings.stagingTtlMs));
    return { due: working.map(asFollower), finished: false };
  });
  for (const row of dismissed) tellTemporal(services, 'wake', row);
  if (added.length > 0) await advanceTasks(services, async () => added);
  if ('code' in outcome) throw asError(outcome);
  return outcome;
}

function planGathering(task: Task): NewOperation<'ingest'> {
  const startedAt = task.timeline.find(({ phase }) => phase === 'PROCESSING')?.startedAt;
  const times = { startedAt, endedAt: new Date().toISOString() };
  const output = planOutput({ ...task, checkpoint: { times } });
  return { ...output, plan: { ...output.plan, gathers: true }, leaderId: task.id, transferred: true };
}

export async function advanceGathering({ catalog, settings }: TransferServices, run: Run): Promise<Followers> {
  const task = await loadOperation(catalog, run.id, 'task');
  if (task.done || task.attempt !== run.attempt) return FINISHED;
  const id = derivedId(task.id, `gathering ${run.attempt}`);
  const found = await findOperation(catalog, id);
  if (task.resultStored && (!found || found.done)) return FINISHED;
  const ingest = found ?? (await addOperation(catalog, id, planGathering(task), settings.stagingTtlMs));
  if (!ingest.done) return { due: [asFollower(ingest)], finished: false };
  // The task was read before the ingest.
  if (ingest.resultStored) return FINISHED;
  throw ingest.error ? asError(ingest.error) : new WharfError('wrong-state', `Its ingest ${id} was cancelled.`);
}
