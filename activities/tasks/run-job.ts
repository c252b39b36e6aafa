import { pauseFor } from '../../lib/async/deadline.js';
import { noteProgress } from '../../lib/async/progress.js';
import { WharfError } from '../../lib/errors.js';
import { newId } from '../../lib/ids.js';
import { describeResource } from '../../model/tasks/environments.js';
import type { Ending, Handler, JobPlan } from './handlers/handler.js';
import { Job } from './job.js';
import { isOverflow, keepWithinLimits } from './limits/keep-job.js';
import { shortenLog } from './limits/shrink-log.js';
import type { Workspace } from './workspace.js';

const LOOK_EVERY_MS = 250;

/** All that it takes to run an app. It has no client, since `wharf app try` has no server. */
export interface JobContext {
  handler: Handler;
  workspace: Workspace;
  run: { attempt: number };
  recipe: JobPlan;
  signal: AbortSignal;
}

/** Starts run.sh on the app and the inputs that the workspace has. */
export async function launch(
  { handler, workspace, run, recipe }: JobContext,
  start: number,
  item?: number,
): Promise<Job> {
  for (const name of ['output', 'temp'] as const) {
    await workspace.empty(name);
    await handler.grant?.(workspace.folders[name], 'write');
  }
  const job = new Job(handler, workspace, [run.attempt, start, newId(6), item ?? []].flat().join('-'));
  const command = [...((await workspace.markOf('working'))?.command ?? []), ...recipe.arguments];
  await job.launch({ command, recipe, folders: workspace.folders, seen: await handler.foldersForApp(workspace) });
  return job;
}

/** Being aborted leaves the job running: the node may only be shutting down. A cancellation ends it by its clean-up. */
export async function watch(
  { recipe, signal }: JobContext,
  job: Job,
  onLook: (hasEnded: boolean) => Promise<void>,
): Promise<Ending | 'lost'> {
  const ending = keepWithinLimits(job, recipe.resources);
  const ended = new AbortController();
  void Promise.allSettled([ending]).then(() => ended.abort());
  for (;;) {
    await pauseFor(LOOK_EVERY_MS, ended.signal);
    if (ended.signal.aborted) break;
    signal.throwIfAborted();
    await onLook(false);
    // How long a job may take is its own limit's business.
    noteProgress();
  }
  const state = await ending;
  await onLook(true);
  if (isOverflow(state)) await shortenLog(job);
  return state;
}

const LIMIT_OF_FAULT = {
  'timed-out': ['seconds', 'timed out'],
  'out-of-memory': ['memory', 'ran out of memory'],
  'out-of-disk': ['disk', 'wrote too much'],
} as const;

/** Undefined for a success. */
export function failureOf(ending: Ending, { recipe: { resources } }: JobContext): WharfError | undefined {
  if (!('fault' in ending))
    return ending.exitCode === 0
      ? undefined
      : new WharfError('app-failed', `run.sh ended with exit code ${ending.exitCode}.`);
  const removed = 'What it wrote has been removed.';
  if (ending.fault === 'filling-disk')
    return new WharfError(
      'out-of-disk',
      `run.sh was ended because it was filling its node's disk. ${removed} Have it write less, or ask for more room.`,
    );
  const [name, what] = LIMIT_OF_FAULT[ending.fault];
  const limit = resources[name] ? `its limit of ${describeResource(name, resources[name])}` : "the cluster's limit";
  return new WharfError(ending.fault, `run.sh ${what}, at ${limit}.${name === 'disk' ? ` ${removed}` : ''}`);
}
