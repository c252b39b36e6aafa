import { setTimeout as sleep } from 'node:timers/promises';
import { within } from '../../lib/async/deadline.js';
import { noteProgress } from '../../lib/async/progress.js';
import { WharfError } from '../../lib/errors.js';
import { newId } from '../../lib/ids.js';
import { describeResource } from '../../model/tasks/environments.js';
import type { Ending, Handler, JobPlan } from './handlers/handler.js';
import { Job } from './job.js';
import type { Workspace } from './workspace.js';

const LONGEST_PAUSE_MS = 250;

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
  const ended = job.ended();
  if (ended) await within(LONGEST_PAUSE_MS, ended).catch(() => undefined);
  for (let pause = 10; ; pause = Math.min(pause * 1.5, LONGEST_PAUSE_MS)) {
    const state = await job.state(recipe.resources.seconds);
    // What run.sh left in the background must not write to the output while that is being stored.
    if (state !== 'running') await job.stop();
    await onLook(state !== 'running');
    if (state !== 'running') return state;
    // How long a job may take is its own limit's business.
    noteProgress();
    await sleep(pause, undefined, { signal });
  }
}

/** Undefined for a success. */
export function failureOf(ending: Ending, { recipe: { resources } }: JobContext): WharfError | undefined {
  if (!('fault' in ending))
    return ending.exitCode === 0
      ? undefined
      : new WharfError('app-failed', `run.sh ended with exit code ${ending.exitCode}.`);
  const [name, what] =
    ending.fault === 'timed-out' ? (['seconds', 'timed out'] as const) : (['memory', 'ran out of memory'] as const);
  const limit = resources[name] ? `its limit of ${describeResource(name, resources[name])}` : "the cluster's limit";
  return new WharfError(ending.fault, `run.sh ${what}, at ${limit}.`);
}
