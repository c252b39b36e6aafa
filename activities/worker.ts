import { watchingArchive } from '../core/objects/archive-behind.js';
import { updateOperation, withWarnings } from '../core/operations/operations.js';
import { isLive } from '../core/operations/transitions.js';
import type { PreservationServices } from '../core/preservation/services.js';
import type { PublishingServices } from '../core/publishing/services.js';
import type { IngestServices } from '../core/transfers/services.js';
import { ARCHIVE_BEHIND } from '../model/operations/warnings.js';
import { asActivities, type Work } from './harness.js';
import { purgeObjects } from './objects/purge-objects.js';
import { eraseFiles, eraseFromReplicas, recallCopies } from './preservation/erase-files.js';
import { repairCopies } from './preservation/repair-copies.js';
import { startDueVerification } from './preservation/start-due-verification.js';
import { verifyCopies } from './preservation/verify-copies.js';
import { checkPublication, concludeReview } from './publishing/check-publication.js';
import { freezeSnapshots } from './publishing/freeze-snapshot.js';
import { liftEmbargoes, releaseSnapshots } from './publishing/release-snapshot.js';
import { reservePids } from './publishing/reserve-pids.js';
import { removeStagingArea } from './remove-staging-area.js';
import { scheduleTask } from './tasks/schedule-task.js';
import { prepareDownload } from './transfers/download/prepare-download.js';
import { archiveDeposit } from './transfers/ingest/archive-deposit.js';
import { expireUnlessActive } from './transfers/ingest/expire-unless-active.js';
import { finishIngest } from './transfers/ingest/finish-ingest.js';
import { processDeposit } from './transfers/ingest/process-deposit.js';
import { validateDeposit } from './transfers/ingest/validate-deposit.js';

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
    eraseFiles,
    recallCopies,
    eraseFromReplicas,
    verifyCopies,
    repairCopies,
    startDueVerification,
  });
}
