import { allEnded } from '../lib/async/batches.js';
import { COPIES_QUEUE, type OwedCopy } from '../model/operations/chores.js';
import { chores, debts, isGivenUp } from './chores.js';
import { show, visibly } from './visibility.js';

const LANES = 2;
/** Each adds up to 600 events. The reconciler starts the next run, since one that continued as new would have no summary. */
const MOST_BATCHES = 3;
/** About five hours in all. Each try may read much of the object. */
const AFTER_FAILURE = {
  initialInterval: '2s',
  backoffCoefficient: 3,
  maximumInterval: '1h',
  maximumAttempts: 12,
} as const;

/** Carries the small changes that a replica lacks. It waits for as long as that is away. */
export function replication(replica: string, heartbeatTimeoutMs: number): Promise<void> {
  let taken = 0;
  async function lane(waiting: OwedCopy[]): Promise<void> {
    for (let owed = waiting.shift(); owed; owed = waiting.shift()) {
      taken += 1;
      show({ progress: `copy ${taken} to ${replica}, of object ${owed.object}` });
      await chores(heartbeatTimeoutMs, 'watch', { summary: `Object ${owed.object}` }).carryCopy(owed);
    }
  }
  return visibly({}, async () => {
    for (let batches = 0; batches < MOST_BATCHES; batches++) {
      const batch = await debts.listSmallCopies(replica);
      if (batch.length === 0) return;
      await allEnded(Array.from({ length: LANES }, () => lane(batch)));
    }
  });
}

/** Carries one object that is large, or has failed, so that no other waits for it. */
export function copy(owed: OwedCopy, heartbeatTimeoutMs: number): Promise<void> {
  const { object, replica, hasFailed } = owed;
  const options = { taskQueue: COPIES_QUEUE, summary: `Object ${object}`, ...(hasFailed && { retry: AFTER_FAILURE }) };
  return visibly({ object, progress: `${hasFailed ? 'a failed' : 'a large'} copy to ${replica}` }, async () => {
    try {
      await chores(heartbeatTimeoutMs, 'watch', options).carryCopy(owed);
    } catch (error) {
      // Only so many have a workflow at a time. The reconciler starts another when its turn has come again.
      if (isGivenUp(error)) await debts.putCopyLast(owed);
      throw error;
    }
  });
}
