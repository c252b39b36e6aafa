import type { WorkerServices } from '../../activities/worker.js';
import { retireUnlistedReplicas } from '../../core/preservation/replication/known-replicas.js';
import { replicaAddresses } from '../../core/storage/open-store.js';
import { advanceTasks } from '../../core/tasks/scheduler.js';
import { inRoundsUntil, type Step, untilDone } from '../../lib/async/rounds.js';
import { discardLeftovers, keepingSchedules } from './chores.js';
import { replicatingTo, updatingPids } from './debts.js';
import { concludeErasures, finishPendingWrites } from './objects.js';
import { admitWaiting, expireVisitors, withdrawShared } from './transfers.js';
import { reconcileWorkflows } from './workflows.js';

export async function reconcileUntil(services: WorkerServices, signal: AbortSignal): Promise<void> {
  const { settings, log } = services;
  const steps: Record<string, Step> = {
    replicas: untilDone(() => retireUnlistedReplicas(services)),
    visitors: () => expireVisitors(services),
    gate: () => admitWaiting(services),
    tasks: () => advanceTasks(services),
    shared: () => withdrawShared(services),
    workflows: (round) => reconcileWorkflows(services, round),
    leftovers: () => discardLeftovers(services),
    objects: () => finishPendingWrites(services),
    erasures: () => concludeErasures(services),
    schedules: keepingSchedules(services),
    pids: updatingPids(services),
  };
  const pace = {
    pauseMs: settings.reconcileIntervalMs,
    turnMs: settings.heartbeatTimeoutMs,
    patienceMs: settings.stallTimeoutMs,
  };
  // A replica may be slow to answer, and so has rounds of its own.
  const ofReplicas = replicaAddresses(services).map((address) => ({
    [`the replica ${address}`]: replicatingTo(services, address),
  }));
  const report = (error: unknown, name: string): void => log.warn({ err: error }, `Could not reconcile ${name}`);
  await Promise.all([steps, ...ofReplicas].map((some) => inRoundsUntil(signal, pace, some, report)));
}
