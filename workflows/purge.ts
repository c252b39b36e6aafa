import { workflowInfo } from '@temporalio/workflow';
import { onWorker } from './proxies.js';
import { visibly } from './visibility.js';

/** Started by a schedule. It removes for good the objects whose deletion can no longer be undone. */
export async function purge(heartbeatTimeoutMs: number): Promise<void> {
  const worker = onWorker({ heartbeatTimeoutMs });
  await visibly({}, () => worker.purgeObjects({ id: workflowInfo().workflowId, attempt: 1 }));
}
