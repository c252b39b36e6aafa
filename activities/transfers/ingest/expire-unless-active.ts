import { fromNow } from '../../../core/db/connection.js';
import { loadOperation, updateOperation } from '../../../core/operations/operations.js';
import { isLive } from '../../../core/operations/transitions.js';
import { SharedFolder } from '../../../core/transfers/folders/shared-folder.js';
import type { IngestServices } from '../../../core/transfers/services.js';
import { WharfError } from '../../../lib/errors.js';
import type { Run } from '../../../model/operations/runs.js';

/** Writing to a shared folder passes by the API, so it is noticed only now, when the staging area is due to expire. */
export async function expireUnlessActive(
  { catalog, settings }: IngestServices,
  run: Run,
  signal: AbortSignal,
): Promise<void> {
  const { plan } = await loadOperation(catalog, run.id, 'ingest');
  const { stagingTtlMs } = settings;
  const isActive =
    plan.sharedFolder && (await new SharedFolder(settings, run.id).wasWrittenWithin(stagingTtlMs, signal));
  if (isActive && (await updateOperation(catalog, run.id, { expiresAt: fromNow(stagingTtlMs) }, isLive(run)))) return;
  throw new WharfError('expired', 'The staging area expired before the deposit was committed.');
}
