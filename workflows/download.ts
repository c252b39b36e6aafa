import type { Run } from '../model/operations/runs.js';
import { begin } from './operation.js';
import { forVisitors } from './proxies.js';

export async function download(run: Run): Promise<void> {
  const { phase, clientFinishes, worker } = await begin<'download'>(run);
  await phase('PREPARING', (status) => (status.forVisitor ? forVisitors(status) : worker).prepareDownload(run));
  await phase('READY', clientFinishes);
  await phase('CLEANUP', () => worker.removeStagingArea(run));
}
