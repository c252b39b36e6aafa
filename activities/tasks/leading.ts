import { ApplicationFailure } from '@temporalio/common';
import { advanceSteps } from '../../core/tasks/pipelines/advance.js';
import { advanceGathering, advanceItems } from '../../core/transfers/items/advance.js';
import type { TransferServices } from '../../core/transfers/services.js';
import { WharfError } from '../../lib/errors.js';
import type { Followers, Run } from '../../model/operations/runs.js';

/** The local activities that tell a leader's workflow which children to have. A `WharfError` fails the leader. */
export function createLeading(services: TransferServices) {
  const deciding = (advance: (services: TransferServices, run: Run) => Promise<Followers>) => (run: Run) =>
    advance(services, run).catch((error) => {
      if (!(error instanceof WharfError)) throw error;
      const { code, message } = error;
      // A follower's fault has had its retries.
      throw ApplicationFailure.create({ type: code, message, nonRetryable: true });
    });
  return {
    advanceSteps: deciding(advanceSteps),
    advanceItems: deciding(advanceItems),
    advanceGathering: deciding(advanceGathering),
  };
}
