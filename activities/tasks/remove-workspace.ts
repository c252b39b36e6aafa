import type { Run } from '../../model/operations/runs.js';
import { jobsIn } from './job.js';
import { shipRestOfLog } from './log-shipper.js';
import type { NodeContext } from './node-context.js';
import { Workspace } from './workspace.js';

const PATIENCE_FOR_LOG_MS = 5000;

export async function removeWorkspace(
  { client, handler, workspaces }: NodeContext,
  { id }: Pick<Run, 'id'>,
): Promise<void> {
  const workspace = new Workspace(workspaces, id);
  const jobs = await jobsIn(handler, workspace);
  for (const job of jobs) await job.stop();
  const [last, sender] = [
    jobs.at(-1),
    { client: client.withSignal(AbortSignal.timeout(PATIENCE_FOR_LOG_MS)), run: { id } },
  ];
  // A cancelled job has had its last word only now. The server refuses it once the task is over.
  if (last) await shipRestOfLog(sender, last).catch(() => undefined);
  await workspace.remove();
}
