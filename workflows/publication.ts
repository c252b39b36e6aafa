import type { Run } from '../model/operations/runs.js';
import { begin } from './operation.js';
import { onWorker } from './proxies.js';

export async function publication(run: Run): Promise<void> {
  const { phase, whileHeld, embargoEnds, worker } = await begin<'publication'>(run);
  await phase('CHECK', async () => {
    await worker.checkPublication(run);
    await whileHeld();
    await worker.concludeReview(run);
  });
  await phase('IDENTIFY', (status) => onWorker(status, 'watch').reservePids(run));
  await phase('FREEZE', () => worker.freezeSnapshots(run));
  await phase('RELEASE', async (status) => {
    await onWorker(status, 'watch').releaseSnapshots(run);
    while (await embargoEnds()) await onWorker(status, 'watch').liftEmbargoes(run);
  });
}
