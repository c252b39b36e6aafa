// The activities of the workflows that drive no operation.
import { Context } from '@temporalio/activity';
import { forgetOldKeys } from '../core/people/idempotency.js';
import { listOwedCopies, putCopyLast } from '../core/preservation/replication/owed-copies.js';
import { putPidLast } from '../core/publishing/owed-pids.js';
import { replicaAddresses } from '../core/storage/open-store.js';
import type { OwedCopy, OwedPid } from '../model/operations/chores.js';
import { asActivities, type Work } from './harness.js';
import { carryCopy } from './preservation/carry-copy.js';
import { liftOverdueEmbargoes } from './publishing/lift-overdue-embargoes.js';
import { updatePid } from './publishing/update-pid.js';
import { removeAbandonedFolders } from './transfers/remove-abandoned-folders.js';
import type { WorkerServices } from './worker.js';

const COPIES_IN_BATCH = 100;

export function createChoreActivities(services: WorkerServices) {
  const { catalog, log } = services;
  /** Gives work the harness of an operation's. There is no row to show its faults on, so only Temporal has them. */
  function harnessed<Input = void>(
    work: (services: WorkerServices, input: Input, signal: AbortSignal) => Promise<void>,
  ) {
    return async (input: Input): Promise<void> => {
      const { activityType, workflowExecution } = Context.current().info;
      const withInput: Work<unknown> = (_dependencies, _run, signal) => work(services, input, signal);
      const activities = asActivities({ log }, async () => undefined, { [activityType]: withInput });
      await activities[activityType]?.({ id: workflowExecution?.workflowId ?? activityType, attempt: 1 });
    };
  }
  return {
    carryCopy: harnessed(carryCopy),
    updatePid: harnessed(updatePid),
    removeAbandonedFolders: harnessed((_services, _input, signal) => removeAbandonedFolders(services, signal)),
    liftOverdueEmbargoes: harnessed(liftOverdueEmbargoes),
    forgetOldKeys: harnessed(() => forgetOldKeys(catalog)),

    listSmallCopies: async (replica: string): Promise<OwedCopy[]> =>
      replicaAddresses(services).includes(replica) ? listOwedCopies(catalog, replica, 'small', COPIES_IN_BATCH) : [],
    putCopyLast: (copy: OwedCopy) => putCopyLast(catalog, copy),
    putPidLast: (owed: OwedPid) => putPidLast(catalog, owed),
  };
}

export type ChoreActivities = ReturnType<typeof createChoreActivities>;
