import { setTimeout as sleep } from 'node:timers/promises';
import { within } from '../../lib/async/deadline.js';
import { noteProgress } from '../../lib/async/progress.js';
import { WharfError } from '../../lib/errors.js';
import { unlessMissing, withFile } from '../../lib/files/files.js';
import { newId } from '../../lib/ids.js';
import { LIMITS } from '../../lib/limits.js';
import { describeResource } from '../../model/tasks/environments.js';
import type { Ending } from './handlers/handler.js';
import { abandonJobs, Job, jobsIn } from './job.js';
import type { TaskContext } from './node-context.js';
import { unpackApp } from './prepare-workspace.js';
import { stageInputs } from './stage-inputs.js';

export const STARTS_PER_ATTEMPT = 3;
const LONGEST_PAUSE_MS = 250;

/** Gives a function that sends what is new in a job's log to the API, where it outlives the workspace. */
function logShipper({ client, run }: TaskContext, job: Job): () => Promise<void> {
  const buffer = Buffer.allocUnsafe(256 * 1024);
  let stored = 0;
  return async () => {
    while (stored <= LIMITS.taskLogBytes) {
      const read = withFile(job.logFile, 'r', (file) => file.read(buffer, 0, buffer.length, stored));
      const length = (await unlessMissing(read))?.bytesRead ?? 0;
      if (length === 0) return;
      stored = await client.appendLog(run.id, job.name, stored, buffer.subarray(0, length));
      if (length < buffer.length) return;
    }
  };
}

/** Being aborted leaves the job running: the node may only be shutting down. A cancellation ends it by its clean-up. */
export async function watch(
  { recipe, signal }: TaskContext,
  job: Job,
  onLook: () => Promise<void>,
): Promise<Ending | 'lost'> {
  const ended = job.ended();
  if (ended) await within(LONGEST_PAUSE_MS, ended).catch(() => undefined);
  for (let pause = 10; ; pause = Math.min(pause * 1.5, LONGEST_PAUSE_MS)) {
    const state = await job.state(recipe.resources.seconds);
    // What run.sh left in the background must not write to the output while that is being stored.
    if (state !== 'running') await job.stop();
    await onLook();
    if (state !== 'running') return state;
    // How long a job may take is its own limit's business.
    noteProgress();
    await sleep(pause, undefined, { signal });
  }
}

export function lostTooOften({ start }: Job): WharfError {
  return new WharfError(
    'job-lost',
    `run.sh was lost ${start} times: it was killed, or vanished without a sign of how it ended.`,
  );
}

/** Starts run.sh on the app and the inputs that the workspace has. */
export async function launch(
  { handler, workspace, run, recipe }: TaskContext,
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

/** This attempt's job: the one that it has, or a new one where it has none or lost it. */
async function attachOrLaunch(task: TaskContext): Promise<Job> {
  const { handler, workspace, run } = task;
  const last = (await jobsIn(handler, workspace)).at(-1);
  const own = last?.attempt === run.attempt ? last : undefined;
  if (own && (await workspace.isIntact()) && (await own.state()) !== 'lost') return own;
  if (own && own.start >= STARTS_PER_ATTEMPT) throw lostTooOften(own);
  await abandonJobs(handler, workspace);
  // The output is to come from exactly the app and inputs that it names, so what an earlier run has changed is fetched again.
  const isSound = async (name: 'working' | 'input'): Promise<unknown> =>
    last ? workspace.isPristine(name) : workspace.markOf(name);
  if (!(await isSound('working'))) await unpackApp(task);
  if (!(await isSound('input'))) await stageInputs(task);
  return launch(task, (own?.start ?? 0) + 1);
}

/** Undefined for a success. */
export function failureOf(ending: Ending, { recipe: { resources } }: TaskContext): WharfError | undefined {
  if (!('fault' in ending))
    return ending.exitCode === 0
      ? undefined
      : new WharfError('app-failed', `run.sh ended with exit code ${ending.exitCode}.`);
  const [name, what] =
    ending.fault === 'timed-out' ? (['seconds', 'timed out'] as const) : (['memory', 'ran out of memory'] as const);
  const limit = resources[name] ? `its limit of ${describeResource(name, resources[name])}` : "the cluster's limit";
  return new WharfError(ending.fault, `run.sh ${what}, at ${limit}.`);
}

export async function runToSuccess(task: TaskContext): Promise<Job> {
  const { client, run } = task;
  for (;;) {
    const job = await attachOrLaunch(task);
    const ending = await watch(task, job, logShipper(task, job));
    if (ending === 'lost') continue;
    const exitCode = ending.exitCode ?? null;
    await client.reportTask(run.id, { attempt: run.attempt, exitCode, times: await job.times() });
    const failure = failureOf(ending, task);
    if (failure) throw new WharfError(failure.code, `${failure.message} "wharf logs ${run.id}" shows its output.`);
    return job;
  }
}
