import { updateOperation, withWarnings } from '../core/catalog/operations.js';
import { isLive } from '../core/catalog/transitions.js';
import { watchingArchive } from '../core/holdings/behind.js';
import { ARCHIVE_BEHIND } from '../core/model/warnings.js';
import type { PreservationServices } from '../core/preservation/services.js';
import type { PublishingServices } from '../core/publishing/services.js';
import type { IngestServices } from '../core/transfers/services.js';
import { prepareDownload } from './download/prepare-download.js';
import { asActivities, type Work } from './harness.js';
import { archiveDeposit } from './ingest/archive-deposit.js';
import { expireUnlessActive } from './ingest/expire-unless-active.js';
import { finishIngest } from './ingest/finish-ingest.js';
import { processDeposit } from './ingest/process-deposit.js';
import { validateDeposit } from './ingest/validate-deposit.js';
import { checkPublication, concludeReview } from './publication/check-publication.js';
import { freezeSnapshots } from './publication/freeze-snapshot.js';
import { liftEmbargoes, releaseSnapshots } from './publication/release-snapshot.js';
import { reservePids } from './publication/reserve-pids.js';
import { purgeObjects } from './purge/purge-objects.js';
import { removeStagingArea } from './remove-staging-area.js';
import { scheduleTask } from './task/schedule-task.js';
import { repairCopies } from './verification/repair-copies.js';
import { startDueVerification } from './verification/start-due-verification.js';
import { verifyCopies } from './verification/verify-copies.js';

export type WorkerServices = IngestServices & PreservationServices & PublishingServices;

/** For work that changes objects. Its operation says so if the archive could not take a change yet. */
function changing(work: Work<WorkerServices>): Work<WorkerServices> {
  return async (services, run, signal) => {
    const { isBehind } = await watchingArchive(() => work(services, run, signal));
    if (isBehind) await updateOperation(services.catalog, run.id, { warnings: withWarnings([ARCHIVE_BEHIND]) });
  };
}

export function createWorkerActivities(services: WorkerServices) {
  return asActivities(services, (run, error) => updateOperation(services.catalog, run.id, { error }, isLive(run)), {
    validateDeposit,
    expireUnlessActive,
    processDeposit,
    archiveDeposit: changing(archiveDeposit),
    finishIngest,
    prepareDownload,
    scheduleTask,
    checkPublication,
    concludeReview,
    reservePids,
    freezeSnapshots: changing(freezeSnapshots),
    releaseSnapshots: changing(releaseSnapshots),
    liftEmbargoes: changing(liftEmbargoes),
    removeStagingArea,
    purgeObjects,
    verifyCopies,
    repairCopies,
    startDueVerification,
  });
}
