import { isErrorCode, WharfError } from '../../../lib/errors.js';
import type { Fault } from '../../../model/operations/operations.js';
import type { Followers, Run } from '../../../model/operations/runs.js';
import { withLock } from '../../db/lock.js';
import { asFollower, followersOf } from '../../operations/followers.js';
import { loadOperation, type OperationOf, type OperationRow, updateOperation } from '../../operations/operations.js';
import type { OperationServices } from '../../operations/services.js';
import { fail, isLive } from '../../operations/transitions.js';
import { advanceTasks } from '../scheduler.js';

/** Held while a pipeline is found to have failed, and while its steps are retried. */
export function lockOfPipeline(id: string): string {
  return `pipeline ${id}`;
}

export function asError({ code, message }: Fault): WharfError {
  return new WharfError(isErrorCode(code) ? code : 'internal', message);
}

/** Undefined while any step can still get on. */
function faultOf({ plan }: OperationOf<'pipeline'>, tasks: Map<string, OperationRow>): Fault | undefined {
  const stuck = new Set<string>();
  const faults: Fault[] = [];
  for (const { name, task, after } of plan.steps) {
    const { done, state, error } = tasks.get(task) ?? {};
    if (state === 'SUCCESSFUL') continue;
    if (!done && !after.some((earlier) => stuck.has(earlier))) return undefined;
    stuck.add(name);
    if (!done) continue;
    const message = error ? `Step ${name}: ${error.message}` : `Step ${name} was cancelled.`;
    faults.push({ code: error?.code ?? 'wrong-state', message });
  }
  return faults[0];
}

export async function advanceSteps(services: OperationServices, run: Run): Promise<Followers> {
  const { catalog, settings } = services;
  // This lets go the steps whose predecessors have succeeded.
  await advanceTasks(services);
  const outcome = await withLock(catalog, lockOfPipeline(run.id), async (tx): Promise<Followers | Fault> => {
    const pipeline = await loadOperation(tx, run.id, 'pipeline');
    if (pipeline.done || pipeline.attempt !== run.attempt) return { due: [], finished: true };
    const tasks = new Map((await followersOf(tx, run.id)).map((task) => [task.id, task]));
    const fault = pipeline.cancelRequested ? undefined : faultOf(pipeline, tasks);
    if (fault) return fail(tx, run, fault, settings.stagingTtlMs).then(() => fault);
    const unfinished = [...tasks.values()].filter(({ state }) => state !== 'SUCCESSFUL');
    const due = unfinished.filter(({ done, queue }) => !done && queue !== 'predecessors').map(asFollower);
    if (unfinished.length > 0) return { due, finished: false };
    const { objectId, version } = tasks.get(pipeline.plan.steps.at(-1)?.task ?? '') ?? {};
    await updateOperation(tx, run.id, { objectId, version, resultStored: true }, isLive(run));
    return { due, finished: true };
  });
  if ('code' in outcome) throw asError(outcome);
  return outcome;
}
