import type { WorkerServices } from '../../activities/worker.js';
import { forgetOldKeys } from '../../core/people/idempotency.js';
import { advanceTasks, attendToAbsentNodes } from '../../core/tasks/scheduler.js';
import { inRoundsUntil, type Step } from '../../lib/async/rounds.js';
import { discardLeftovers, keepingSchedules } from './chores.js';
import { concludeErasures, finishPendingWrites, liftOverdueEmbargoes } from './objects.js';
import { sweep } from './sweep.js';
import { admitWaiting, expireVisitors, withdrawShared } from './transfers.js';
import { reconcileWorkflows } from './workflows.js';

export async function reconcileUntil(services: WorkerServices, signal: AbortSignal): Promise<void> {
  const { catalog, settings, log } = services;
  const steps: Record<string, Step> = {
    visitors: () => expireVisitors(services),
    gate: () => admitWaiting(services),
    nodes: () => attendToAbsentNodes(services),
    tasks: () => advanceTasks(services),
    shared: () => withdrawShared(services),
    workflows: (round) => reconcileWorkflows(services, round),
    leftovers: () => discardLeftovers(services),
    objects: () => finishPendingWrites(services),
    erasures: () => concludeErasures(services),
    schedules: keepingSchedules(services),
    embargoes: async (round) => round % 10 === 0 && liftOverdueEmbargoes(services),
    folders: (_round, stop) => sweep(services, stop),
    keys: () => forgetOldKeys(catalog),
  };
  const pace = {
    pauseMs: settings.reconcileIntervalMs,
    turnMs: settings.heartbeatTimeoutMs,
    patienceMs: settings.stallTimeoutMs,
  };
  await inRoundsUntil(signal, pace, steps, (error, name) => log.warn({ err: error }, `Could not reconcile ${name}`));
}
