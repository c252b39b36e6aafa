import { sendTree } from '../../client/index.js';
import { systemCode } from '../../lib/errors.js';
import { runToSuccess } from './execute.js';
import { jobsIn } from './job.js';
import type { TaskContext } from './node-context.js';
import { scanOutput } from './scan-output.js';

export async function returnOutput(task: TaskContext): Promise<void> {
  const { client, handler, workspace, run } = task;
  const last = (await jobsIn(handler, workspace)).at(-1);
  const succeeded = (await workspace.isIntact()) && (await last?.hasSucceeded()) ? last : undefined;
  // An ingest can land after its task has failed, or its workspace has gone.
  if (succeeded?.attempt !== run.attempt && (await client.getOperation(run.id)).object) return;
  const job = succeeded ?? (await runToSuccess(task));
  // Each run of the app has an ingest of its own, so that the outputs of two are never mixed.
  const ingest = await client.startIngest({ task: run.id }, `output-${run.id}-${run.attempt}-${job.name}`);
  if (!ingest.committed) await sendTree(client, ingest, await scanOutput(task), { resume: true });
  await client.finish(ingest.id).catch((error) => {
    // The ingest of an earlier run got there first, and its output stands.
    if (systemCode(error) !== 'already-exists') throw error;
  });
}
