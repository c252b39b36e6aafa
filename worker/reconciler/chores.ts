import { sql } from 'drizzle-orm';
import type { OperationServices } from '../../core/operations/services.js';
import { allEnded } from '../../lib/async/batches.js';
import type { Step } from '../../lib/async/rounds.js';
import { PURPOSES, SCHEDULES } from '../../model/preservation/schedules.js';
import { forOperations } from './each.js';

const MOST_ROUNDS_UNSEEN = 30;

/** Not part of the sweep, since an erasure or a retry may be waiting for it. */
export function discardLeftovers(services: OperationServices): Promise<void> {
  return forOperations(services, sql`done and expires_at <= now()`, (ended) => services.dispatcher.discard(ended));
}

/** A failure is tried again in the next round, and a success only after many. */
export function keepingSchedules({ dispatcher, settings }: OperationServices): Step {
  const intervals = {
    fixity: settings.verify.intervalMs,
    purge: settings.purgeIntervalMs,
    sweep: settings.sweepIntervalMs,
  };
  let dueIn = 0;
  return async (round) => {
    if (round < dueIn) return;
    await allEnded(
      SCHEDULES.map((name) => {
        const chore = { type: name, id: name, summary: PURPOSES[name], args: [settings.heartbeatTimeoutMs] };
        return dispatcher.chores.ensureSchedule(chore, intervals[name]);
      }),
    );
    dueIn = round + MOST_ROUNDS_UNSEEN;
  };
}
