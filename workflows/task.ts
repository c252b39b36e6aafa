import type { Run } from '../model/operations/runs.js';
import { begin } from './operation.js';
import { onNode } from './proxies.js';

export async function task(run: Run): Promise<void> {
  const { phase, worker } = await begin<'task'>(run);
  await phase('SCHEDULED', () => worker.scheduleTask(run));
  await phase('PREPARING', (status) => onNode(status).prepareWorkspace(run));
  await phase('STAGING', (status) => onNode(status).stageInputs(run));
  await phase('PROCESSING', (status) => onNode(status, 'watch').execute(run));
  await phase('INGEST', (status) => onNode(status).returnOutput(run));
  await phase('CLEANUP', async (status) => status.node && onNode(status).removeWorkspace(run));
}
