import { workflowInfo } from '@temporalio/workflow';
import { onWorker } from './proxies.js';
import { visibly } from './visibility.js';

/** Started by a schedule. The verification is an operation like any other, so that it can be followed and cancelled. */
export async function fixity(heartbeatTimeoutMs: number): Promise<void> {
  const worker = onWorker({ heartbeatTimeoutMs });
  await visibly({}, () => worker.startDueVerification({ id: workflowInfo().workflowId, attempt: 1 }));
}
