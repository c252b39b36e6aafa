import { type Client, ScheduleNotFoundError } from '@temporalio/client';
import { WharfError } from '../../lib/errors.js';
import { WORKER_QUEUE } from '../../model/operations/runs.js';
import type { Schedule } from '../../model/preservation/schedules.js';
import { CALL_TIMEOUT_MS, callTemporal } from './call-temporal.js';

/** The workflows that drive no operation. */
export class Chores {
  readonly #client: Client;

  constructor(client: Client) {
    this.#client = client;
  }

  /** Makes Temporal run a workflow at intervals, under a schedule of the same name. */
  async ensureSchedule(workflowType: string, everyMs: number, args: unknown[]): Promise<void> {
    const action = {
      type: 'startWorkflow',
      workflowType,
      workflowId: workflowType,
      taskQueue: WORKER_QUEUE,
      args,
    } as const;
    const spec = { intervals: [{ every: everyMs }] };
    await callTemporal(this.#client, async () => {
      const schedule = this.#client.schedule.getHandle(workflowType);
      const found = await schedule
        .describe()
        .catch((error) => (error instanceof ScheduleNotFoundError ? undefined : Promise.reject(error)));
      if (!found) await this.#client.schedule.create({ scheduleId: workflowType, spec, action });
      else if (found.spec.intervals?.[0]?.every !== everyMs)
        await schedule.update((previous) => ({ ...previous, spec, action }));
    });
  }

  /** Applies `change` first. Undefined until a worker has set the schedule up. */
  async describeSchedule(
    name: Schedule['name'],
    change?: 'trigger' | 'pause' | 'unpause',
  ): Promise<Schedule | undefined> {
    try {
      return await this.#client.withDeadline(Date.now() + CALL_TIMEOUT_MS, async () => {
        const schedule = this.#client.schedule.getHandle(name);
        if (change === 'trigger') await schedule.trigger('SKIP');
        else if (change) await schedule[change]();
        const { spec, state, info } = await schedule.describe();
        const { paused } = state;
        const [last, next] = [info.recentActions.at(-1)?.takenAt, paused ? undefined : info.nextActionTimes[0]];
        return {
          name,
          everyMs: spec.intervals?.[0]?.every ?? 0,
          paused,
          lastRunAt: last?.toISOString() ?? null,
          nextRunAt: next?.toISOString() ?? null,
        };
      });
    } catch (cause) {
      if (cause instanceof ScheduleNotFoundError) return undefined;
      throw new WharfError('unavailable', 'Temporal, which keeps the schedules, does not answer.', { cause });
    }
  }
}
