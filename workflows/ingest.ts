import type { Run } from '../model/operations/runs.js';
import { begin } from './operation.js';

export async function ingest(run: Run): Promise<void> {
  const { phase, clientFinishes, worker } = await begin<'ingest'>(run);
  await phase('TRANSFER', async () => {
    while (!(await clientFinishes())) await worker.expireUnlessActive(run);
  });
  await phase('VALIDATE', () => worker.validateDeposit(run));
  await phase('PROCESS', () => worker.processDeposit(run));
  await phase('ARCHIVE', () => worker.archiveDeposit(run));
  await phase('CLEANUP', () => worker.finishIngest(run));
}
