import { sql } from 'drizzle-orm';
import type { OperationServices } from '../../core/operations/services.js';
import { allEnded } from '../../lib/async/batches.js';
import type { Step } from '../../lib/async/rounds.js';
import { forOperations } from './each.js';

const MOST_ROUNDS_UNSEEN = 30;

export function discardLeftovers(services: OperationServices): Promise<void> {
  return forOperations(services, sql`done and expires_at <= now()`, (ended) => services.dispatcher.discard(ended));
}

/** A failure is tried again in the next round, and a success only after many. */
export function keepingSchedules({ dispatcher, settings }: OperationServices): Step {
  let dueIn = 0;
  return async (round) => {
    if (round < dueIn) return;
    await allEnded([
      dispatcher.chores.ensureSchedule('purge', settings.purgeIntervalMs, [settings.heartbeatTimeoutMs]),
      dispatcher.chores.ensureSchedule('fixity', settings.verify.intervalMs, [settings.heartbeatTimeoutMs]),
    ]);
    dueIn = round + MOST_ROUNDS_UNSEEN;
  };
}
