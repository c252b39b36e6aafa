import { fromNow } from '../../core/catalog/connection.js';
import { loadOperation, updateOperation } from '../../core/catalog/operations.js';
import { isLive } from '../../core/catalog/transitions.js';
import { WharfError } from '../../core/model/errors.js';
import type { Run } from '../../core/model/runs.js';
import { SharedFolder } from '../../core/staging/shared-folder.js';
import { totalsIfQuiet } from '../../core/system/recent-change.js';
import type { IngestServices } from '../../core/transfers/services.js';

/** Writing to a shared folder passes by the API, so it is noticed only now, when the staging area is due to expire. */
export async function expireUnlessActive(
  { catalog, settings }: IngestServices,
  run: Run,
  signal: AbortSignal,
): Promise<void> {
  const { plan } = await loadOperation(catalog, run.id, 'ingest');
  const { stagingTtlMs } = settings;
  if (
    plan.sharedFolder &&
    !(await totalsIfQuiet(new SharedFolder(settings, run.id).exposed, Date.now() - stagingTtlMs, signal))
  ) {
    if (await updateOperation(catalog, run.id, { expiresAt: fromNow(stagingTtlMs) }, isLive(run))) return;
  }
  throw new WharfError('expired', 'The staging area expired before the deposit was committed.');
}
