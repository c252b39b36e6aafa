import type { Run } from '../../model/operations/runs.js';
import { jobsIn } from './job.js';
import type { NodeContext } from './node-context.js';
import { Workspace } from './workspace.js';

export async function removeWorkspace({ handler, workspaces }: NodeContext, { id }: Pick<Run, 'id'>): Promise<void> {
  const workspace = new Workspace(workspaces, id);
  for (const job of await jobsIn(handler, workspace)) await job.stop();
  await workspace.remove();
}
