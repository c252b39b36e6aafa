import { WharfError } from '../../lib/errors.js';
import { abandonJobs, type Job, jobsIn } from './job.js';
import { keepPartialOutput } from './keep-partial-output.js';
import { logShipper, shipRestOfLog } from './log-shipper.js';
import type { TaskContext } from './node-context.js';
import { unpackApp } from './prepare-workspace.js';
import { failureOf, launch, watch } from './run-job.js';
import { stageInputs } from './stage-inputs.js';

export const STARTS_PER_ATTEMPT = 3;

export function lostTooOften({ start }: Job): WharfError {
  return new WharfError(
    'job-lost',
    `run.sh was lost ${start} times: it was killed, or vanished without a sign of how it ended.`,
  );
}

/** This attempt's job: the one that it has, or a new one where it has none or lost it. */
async function attachOrLaunch(task: TaskContext): Promise<Job> {
  const { handler, workspace, run } = task;
  const last = (await jobsIn(handler, workspace)).at(-1);
  const own = last?.attempt === run.attempt ? last : undefined;
  if (own && (await workspace.isIntact()) && (await own.state()) !== 'lost') return own;
  await abandonJobs(handler, workspace);
  if (own) await shipRestOfLog(task, own);
  if (own && own.start >= STARTS_PER_ATTEMPT) {
    await keepPartialOutput(task);
    throw lostTooOften(own);
  }
  // The output is to come from exactly the app and inputs that it names, so what an earlier run has changed is fetched again.
  const isSound = async (name: 'working' | 'input'): Promise<unknown> =>
    last ? workspace.isPristine(name) : workspace.markOf(name);
  if (!(await isSound('working'))) await unpackApp(task);
  if (!(await isSound('input'))) await stageInputs(task);
  return launch(task, (own?.start ?? 0) + 1);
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
    if (!failure) return job;
    await keepPartialOutput(task);
    throw new WharfError(failure.code, `${failure.message} "wharf logs ${run.id}" shows its output.`);
  }
}
