import { sql } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import type { Phase } from '../../../model/operations/phases.js';
import type { Db } from '../../db/connection.js';
import { withLock } from '../../db/lock.js';
import { followersOf, stopFollowers } from '../../operations/followers.js';
import {
  asKind,
  getOperation,
  type OperationOf,
  type OperationRow,
  updateOperation,
} from '../../operations/operations.js';
import { type OperationServices, tellTemporal } from '../../operations/services.js';
import { beginRetry } from '../../operations/transitions.js';
import { checkMayRunAgain } from '../plan-task.js';
import { advanceTasks } from '../scheduler.js';
import { lockOfPipeline } from './advance.js';

async function retryTask(
  { settings }: OperationServices,
  tx: Db,
  task: OperationOf<'task'>,
  from?: Phase,
): Promise<OperationRow> {
  if (!task.resultStored) await checkMayRunAgain(tx, settings, task);
  return beginRetry(tx, task, settings.stagingTtlMs, { waitingFor: null, from });
}

/** Retries one step of a pipeline, or else all that have failed or were cancelled. Either way the pipeline goes on. */
export async function retrySteps(
  services: OperationServices,
  id: string,
  only?: { task: string; from?: Phase },
): Promise<void> {
  const pipeline = await withLock(services.catalog, lockOfPipeline(id), async (tx) => {
    const { done, attempt, cancelRequested } = await getOperation(tx, id);
    if (!done && cancelRequested)
      throw new WharfError('wrong-state', `Operation ${id} is being cancelled. Retry in a moment.`);
    const stopped = await followersOf(tx, id, only ? sql`id = ${only.task}` : sql`state in ('FAILED', 'CANCELLED')`);
    for (const task of stopped) await retryTask(services, tx, asKind(task, 'task'), only?.from);
    const again = { attempt: attempt + 1, done: false, state: 'WAITING', error: null, cancelRequested: false } as const;
    const reopened = await updateOperation(tx, id, again, sql`done and state <> 'SUCCESSFUL'`);
    // A retry that is under way is what a repeated request asks for.
    if (!reopened && stopped.length === 0 && (done || attempt === 1))
      throw new WharfError('wrong-state', `Operation ${id} has not failed, so there is nothing to retry.`);
    return reopened ?? getOperation(tx, id);
  });
  await advanceTasks(services);
  tellTemporal(services, 'wake', pipeline);
}

/** Of a pipeline that has ended, it cancels the steps that wait for a retry, and gives up the others' temporary files. */
export async function giveUpSteps(services: OperationServices, pipeline: OperationRow): Promise<OperationRow> {
  const { catalog } = services;
  if (!pipeline.done) throw new WharfError('wrong-state', `Operation ${pipeline.id} has not ended. Cancel it first.`);
  await stopFollowers(services, pipeline);
  const keepsFiles = sql`done and expires_at is not null`;
  for (const { id } of await followersOf(catalog, pipeline.id, keepsFiles)) {
    const expired = await updateOperation(catalog, id, { expiresAt: sql`now()` }, keepsFiles);
    if (expired) tellTemporal(services, 'discard', expired);
  }
  return pipeline;
}
