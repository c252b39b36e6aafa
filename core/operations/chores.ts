import { type Client, ScheduleNotFoundError } from '@temporalio/client';
import type { SearchAttributePair } from '@temporalio/common';
import { WharfError } from '../../lib/errors.js';
import { WORKER_QUEUE } from '../../model/operations/runs.js';
import { asMarkdownText } from '../../model/operations/visibility.js';
import type { Schedule } from '../../model/preservation/schedules.js';
import { CALL_TIMEOUT_MS, callTemporal } from './call-temporal.js';
import type { SearchAttributes } from './search-attributes.js';

/** A replica's address has to fit. */
const LONGEST_SUMMARY = 160;

interface StartOptions {
  workflowId: string;
  taskQueue: string;
  args: unknown[];
  staticSummary: string;
  typedSearchAttributes: SearchAttributePair[];
}

export interface Chore {
  type: string;
  /** Only one workflow of an id runs at a time. */
  id: string;
  summary: string;
  object?: string;
  args: unknown[];
}

/** The workflows that drive no operation. */
export class Chores {
  readonly #client: Client;
  readonly #attributes: SearchAttributes;

  constructor(client: Client, attributes: SearchAttributes) {
    this.#client = client;
    this.#attributes = attributes;
  }

  /** Does nothing where its workflow runs. */
  async start(chore: Chore): Promise<void> {
    await this.#withOptions(chore, (options) => this.#client.workflow.start(chore.type, options));
  }

  /** Makes Temporal start a chore at intervals, under a schedule of the same id. */
  async ensureSchedule(chore: Chore, everyMs: number): Promise<void> {
    await this.#withOptions(chore, async (options) => {
      const action = { ...options, type: 'startWorkflow', workflowType: chore.type } as const;
      const spec = { intervals: [{ every: everyMs }] };
      const schedule = this.#client.schedule.getHandle(chore.id);
      const found = await schedule
        .describe()
        .catch((error) => (error instanceof ScheduleNotFoundError ? undefined : Promise.reject(error)));
      if (!found) return this.#client.schedule.create({ scheduleId: chore.id, spec, action });
      const { staticSummary, typedSearchAttributes = [] } = found.action;
      const attributes = Array.isArray(typedSearchAttributes) ? typedSearchAttributes : typedSearchAttributes.getAll();
      const looksSame =
        staticSummary === action.staticSummary && attributes.length === action.typedSearchAttributes.length;
      if (found.spec.intervals?.[0]?.every !== everyMs || !looksSame)
        await schedule.update((previous) => ({ ...previous, spec, action }));
    });
  }

  #withOptions(
    { type, id, summary, object, args }: Chore,
    call: (options: StartOptions) => Promise<unknown>,
  ): Promise<boolean> {
    const options = {
      workflowId: id,
      taskQueue: WORKER_QUEUE,
      args,
      staticSummary: asMarkdownText(summary, LONGEST_SUMMARY),
    };
    return this.#attributes.carry({ kind: type, state: 'RUNNING', object }, (typedSearchAttributes) =>
      callTemporal(this.#client, () => call({ ...options, typedSearchAttributes })),
    );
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
