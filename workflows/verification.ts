import type { Run } from '../model/operations/runs.js';
import { begin } from './operation.js';
import { onWorker } from './proxies.js';

export async function verification(run: Run): Promise<void> {
  const { phase } = await begin<'verification'>(run);
  await phase('VERIFY', (status) => onWorker(status, 'watch').verifyCopies(run));
  await phase('REPAIR', (status) => onWorker(status, 'watch').repairCopies(run));
}
