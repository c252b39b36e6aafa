// Starts the workflows of the copies and PID updates that the catalog says are owed. Only the front of each line gets one.
import type { Chore } from '../../core/operations/chores.js';
import type { OperationServices } from '../../core/operations/services.js';
import { noteProblem, registerReplica } from '../../core/preservation/replication/known-replicas.js';
import { listOwedCopies } from '../../core/preservation/replication/owed-copies.js';
import type { PreservationServices } from '../../core/preservation/services.js';
import { listOwedPids } from '../../core/publishing/owed-pids.js';
import { Unreachable } from '../../core/storage/store.js';
import { type Step, untilDone } from '../../lib/async/rounds.js';
import { sha256Of } from '../../lib/ids.js';
import type { OwedCopy, OwedPid } from '../../model/operations/chores.js';

const AT_ONCE = { large: 10, failed: 50, pids: 100 };
const ROUNDS_UNSEEN = 10;

/** An address may be long, and a time has spaces. */
function tagOf(...parts: unknown[]): string {
  return sha256Of(parts.join('\n')).slice(0, 8);
}

/** For workflows that end only with their debt. One may wait for hours, so Temporal is not asked about it in each round. */
function starting({ dispatcher }: OperationServices, list: () => Promise<Chore[]>): Step {
  const started = new Set<string>();
  return async (round) => {
    if (round % ROUNDS_UNSEEN === 0) started.clear();
    for (const chore of await list()) {
      if (!started.has(chore.id)) await dispatcher.chores.start(chore);
      started.add(chore.id);
    }
  };
}

export function updatingPids(services: OperationServices): Step {
  const { catalog, settings } = services;
  const choreOf = (owed: OwedPid): Chore => ({
    type: 'pidUpdate',
    id: `pid-update-${owed.object}-${tagOf(owed.pid, owed.since)}`,
    summary: `Update the record of ${owed.pid}`,
    object: owed.object,
    args: [owed, settings.heartbeatTimeoutMs],
  });
  return starting(services, async () => (await listOwedPids(catalog, AT_ONCE.pids)).map(choreOf));
}

export function replicatingTo(services: PreservationServices, replica: string): Step {
  const { catalog, dispatcher, settings } = services;
  const choreOf = (owed: OwedCopy): Chore => ({
    type: 'copy',
    id: `copy-${owed.object}-${tagOf(replica, owed.since, owed.hasFailed)}`,
    summary: `Copy object ${owed.object}${owed.hasFailed ? ' again' : ''} to ${replica}`,
    object: owed.object,
    args: [owed, settings.heartbeatTimeoutMs],
  });
  const startCopies = starting(services, async () => {
    const lines = (['failed', 'large'] as const).map((line) => listOwedCopies(catalog, replica, line, AT_ONCE[line]));
    return (await Promise.all(lines)).flat().map(choreOf);
  });
  const register = untilDone(() =>
    registerReplica(services, replica).catch(async (error) => {
      if (error instanceof Unreachable) await noteProblem(catalog, replica, error.message);
      throw error;
    }),
  );
  return async (round, signal) => {
    await register(round, signal);
    if ((await listOwedCopies(catalog, replica, 'small', 1)).length > 0)
      await dispatcher.chores.start({
        type: 'replication',
        id: `replication-${tagOf(replica)}`,
        summary: `Replicate to ${replica}`,
        args: [replica, settings.heartbeatTimeoutMs],
      });
    await startCopies(round, signal);
  };
}
