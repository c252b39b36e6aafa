// Every timeout and retry rule, in one place.
import {
  ActivityCancellationType,
  type ActivityOptions,
  proxyActivities,
  proxyLocalActivities,
} from '@temporalio/workflow';
import type { Bookkeeping, NodeActivities, WorkerActivities } from '../activities/types.js';
import { nodeQueue, type RunStatus, VISITORS_QUEUE } from '../model/operations/runs.js';
import { summaryOf } from './summaries.js';

type Pacing = Pick<RunStatus, 'heartbeatTimeoutMs'>;

const BACK_OFF = { initialInterval: '1s', maximumInterval: '30s' } as const;

type Activity = { executeWithOptions(options: { summary: string }, args: unknown[]): Promise<unknown> };

/** Gives each call the summary that Temporal's UI shows. */
function summarized<Activities extends object>(proxy: Activities): Activities {
  return new Proxy(proxy, {
    get:
      (_, name: string) =>
      (...args: unknown[]) =>
        (Reflect.get(proxy, name) as Activity).executeWithOptions({ summary: summaryOf(name) }, args),
  });
}

/** Quick updates of the operation's row. Nothing can go on without them, so they never give up. */
export const bookkeeping = proxyLocalActivities<Bookkeeping>({
  startToCloseTimeout: '30s',
  retry: { initialInterval: '200ms', maximumInterval: '5s' },
});

/** Work of any length, which is known to be alive by its heartbeat. */
function work({ heartbeatTimeoutMs }: Pacing): ActivityOptions {
  return {
    startToCloseTimeout: '365d',
    heartbeatTimeout: heartbeatTimeoutMs,
    // Clean-up must not start while the cancelled activity still writes.
    cancellationType: ActivityCancellationType.WAIT_CANCELLATION_COMPLETED,
    retry: { ...BACK_OFF, maximumAttempts: 30 },
  };
}

export const PRESETS = {
  work,
  /** Watching a job, which may outlive any number of restarts, or calling a registrar, which may be down for days. */
  watch: (status: Pacing): ActivityOptions => ({ ...work(status), retry: BACK_OFF }),
  /** Clean-up that must not hold up a cancellation. The reconciler has it tried again. */
  tidy: (status: Pacing): ActivityOptions => ({
    ...work(status),
    scheduleToStartTimeout: '5s',
    retry: { maximumAttempts: 1 },
  }),
};

export type Preset = keyof typeof PRESETS;

export function onWorker(status: Pacing, preset: Preset = 'work'): WorkerActivities {
  return summarized(proxyActivities<WorkerActivities>(PRESETS[preset](status)));
}

export function forVisitors(status: Pacing): Pick<WorkerActivities, 'prepareDownload'> {
  return summarized(proxyActivities<WorkerActivities>({ ...work(status), taskQueue: VISITORS_QUEUE }));
}

/** A task belongs to the node that the scheduler has given it, which has its workspace. */
export function onNode(status: RunStatus, preset: Preset = 'work'): NodeActivities {
  const taskQueue = nodeQueue(status.environment ?? '', status.node ?? '');
  return summarized(proxyActivities<NodeActivities>({ ...PRESETS[preset](status), taskQueue }));
}
