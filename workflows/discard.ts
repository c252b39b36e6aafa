import { log } from '@temporalio/workflow';
import type { Run } from '../model/operations/runs.js';
import { bookkeeping, onNode, onWorker, type Preset } from './proxies.js';
import { show, visibly } from './visibility.js';

export async function removeTemporaryFiles(run: Run, preset: Preset): Promise<void> {
  const status = await bookkeeping.readStatus(run);
  show({ links: status.shown?.links });
  if (!status.current) return;
  // A node that is away now is told to remove the workspace when it next checks in.
  if (status.node)
    await onNode(status, 'tidy')
      .removeWorkspace(run)
      .catch((cause) => log.warn('The node is away', { cause }));
  else await onWorker(status, preset).removeStagingArea(run);
  await bookkeeping.recordDiscarded(run);
}

/** Removes what a failed or cancelled operation left, once its time is up. */
export async function discard(run: Run): Promise<void> {
  await visibly({ phase: 'CLEANUP' }, async () => {
    if (await bookkeeping.isDueForDiscard(run)) await removeTemporaryFiles(run, 'work');
  });
}
