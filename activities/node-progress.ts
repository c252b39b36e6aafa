import { stat } from 'node:fs/promises';
import { formatBytes } from '../lib/quantities.js';
import { describeAnyProgress } from '../model/operations/progress.js';
import type { Run } from '../model/operations/runs.js';
import { jobsIn } from './tasks/job.js';
import type { NodeContext } from './tasks/node-context.js';
import { Workspace } from './tasks/workspace.js';

/** A job may run for days, so it is read from the node's own disk. */
async function progressOfJob({ handler, workspaces }: NodeContext, { id }: Run): Promise<string | undefined> {
  const jobs = await jobsIn(handler, new Workspace(workspaces, id));
  const job = jobs.sort((a, b) => (a.item ?? 0) - (b.item ?? 0)).at(-1);
  if (!job) return undefined;
  const what = job.item === undefined ? 'run.sh' : `run.sh for item ${job.item}`;
  const { startedAt } = await job.times();
  if (!startedAt) return `${what} has yet to start`;
  return `${what} started at ${startedAt}, and has logged ${formatBytes((await stat(job.logFile)).size)}`;
}

/** What a node's heartbeats carry. */
export async function progressOnNode(node: NodeContext, run: Run, activity: string): Promise<string | undefined> {
  if (activity === 'execute' || activity === 'carryItems') return progressOfJob(node, run);
  if (activity !== 'stageInputs' && activity !== 'returnOutput') return undefined;
  // A task shows the progress of the transfer that serves it.
  return describeAnyProgress((await node.client.getOperation(run.id)).progress);
}
