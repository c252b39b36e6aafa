import { sendTree } from '../../client/index.js';
import { isBadInput, systemCode, WharfError } from '../../lib/errors.js';
import { runToSuccess } from './execute.js';
import { type Job, jobsIn } from './job.js';
import { keepPartialOutput } from './keep-partial-output.js';
import type { TaskContext } from './node-context.js';
import { scanOutput } from './scan-output.js';

export async function returnOutput(task: TaskContext): Promise<void> {
  const { client, handler, workspace, run } = task;
  const last = (await jobsIn(handler, workspace)).at(-1);
  const succeeded = (await workspace.isIntact()) && (await last?.hasSucceeded()) ? last : undefined;
  // An ingest can land after its task has failed, or its workspace has gone.
  if (succeeded?.attempt !== run.attempt && (await client.getOperation(run.id)).object) return;
  await store(task, succeeded ?? (await runToSuccess(task))).catch(async (error) => {
    // What the archive refuses, as for a quota, is still of use to its owner.
    if (error instanceof WharfError && isBadInput(error.code)) await keepPartialOutput(task);
    throw error;
  });
}

async function store(task: TaskContext, job: Job): Promise<void> {
  const { client, run } = task;
  // Each run of the app has an ingest of its own, so that the outputs of two are never mixed.
  const ingest = await client.startIngest({ task: run.id }, `output-${run.id}-${run.attempt}-${job.name}`);
  if (!ingest.committed) await sendTree(client, ingest, await scanOutput(task), { resume: true });
  await client.finish(ingest.id).catch((error) => {
    // The ingest of an earlier run got there first, and its output stands.
    if (systemCode(error) !== 'already-exists') throw error;
  });
}
