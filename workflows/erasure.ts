import type { Run } from '../model/operations/runs.js';
import { begin } from './operation.js';
import { onWorker } from './proxies.js';

export async function erasure(run: Run): Promise<void> {
  const { phase, whileHeld } = await begin<'erasure'>(run);
  await phase('ERASE', (status) => onWorker(status, 'watch').eraseFiles(run));
  await phase('RECALL', (status) => onWorker(status, 'watch').recallCopies(run));
  await phase('REPLICATE', async (status) => {
    await onWorker(status, 'watch').eraseFromReplicas(run);
    await whileHeld();
  });
  await phase('CLEANUP', (status) => onWorker(status, 'watch').removeStagingArea(run));
}
