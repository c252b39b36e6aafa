import { ApplicationFailure, sleep } from '@temporalio/workflow';
import { type OwedPid, REGISTRARS_QUEUE } from '../model/operations/chores.js';
import { asMarkdownText } from '../model/operations/visibility.js';
import { chores, debts, isGivenUp } from './chores.js';
import { show, visibly } from './visibility.js';

/** About an hour in all. */
const WHILE_DOWN = { maximumInterval: '30s', maximumAttempts: 120 } as const;
const AFTER_REFUSAL = '1h';

/** Tells a registrar of a withdrawal, an embargo or an erasure, or takes back what a failed publication has registered. */
export function pidUpdate(owed: OwedPid, heartbeatTimeoutMs: number): Promise<void> {
  const options = { taskQueue: REGISTRARS_QUEUE, summary: asMarkdownText(owed.pid), retry: WHILE_DOWN };
  return visibly({ object: owed.object }, async () => {
    try {
      await chores(heartbeatTimeoutMs, 'watch', options).updatePid(owed);
    } catch (error) {
      if (!isGivenUp(error)) throw error;
      if (error.cause instanceof ApplicationFailure && error.cause.nonRetryable) {
        show({ state: 'WAITING', waitsFor: 'the next try', fault: error.cause.message });
        await sleep(AFTER_REFUSAL);
      }
      // Only so many have a workflow at a time. The reconciler starts another when its turn has come again.
      await debts.putPidLast(owed);
      throw error;
    }
  });
}
