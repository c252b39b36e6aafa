import { Client, Connection, ScheduleNotFoundError, ServiceError, type WorkflowStartOptions } from '@temporalio/client';
import { WorkflowExecutionAlreadyStartedError, WorkflowNotFoundError } from '@temporalio/common';
import { loadClientConnectConfig } from '@temporalio/envconfig';
import { WharfError } from '../../lib/errors.js';
import { type Run, WAKE_SIGNAL, WORKER_QUEUE, workflowIdOf } from '../../model/operations/runs.js';
import type { Schedule } from '../../model/preservation/schedules.js';
import type { OperationRow } from './operations.js';

const CALL_TIMEOUT_MS = 5000;

/** Temporal's own TEMPORAL_* settings. */
export function temporalSettings() {
  const { connectionOptions, namespace = 'default' } = loadClientConnectConfig({ disableFile: true });
  return { connectionOptions, namespace };
}

/** Temporal's UI reads summaries as Markdown, and users' text is to stay text there. */
function asMarkdownText(text: string): string {
  const short = text.length > 80 ? `${text.slice(0, 79)}…`.toWellFormed() : text;
  return short.replace(/\s+/g, ' ').replace(/[\\`*_[\]<>&~|]/g, '\\$&');
}

/** Starts, wakes and cancels the workflows that drive operations. */
export class Dispatcher {
  readonly #client: Client;
  readonly namespace: string;

  constructor() {
    const { connectionOptions, namespace } = temporalSettings();
    // Soon after Temporal comes back, so should its clients.
    const channelArgs = { 'grpc.max_reconnect_backoff_ms': 1000, 'grpc.initial_reconnect_backoff_ms': 200 };
    this.#client = new Client({ connection: Connection.lazy({ ...connectionOptions, channelArgs }), namespace });
    this.namespace = namespace;
  }

  /** Does nothing where the workflow runs or, unless `again` is set, has run. */
  start(operation: OperationRow, { again = false } = {}): Promise<void> {
    const options = this.#options(operation);
    if (again) options.workflowIdReusePolicy = 'ALLOW_DUPLICATE';
    return this.#call(() => this.#client.workflow.start(operation.kind, options));
  }

  /** Has the workflow read the catalog again. */
  wake(operation: OperationRow): Promise<void> {
    const options = { ...this.#options(operation), signal: WAKE_SIGNAL };
    return this.#call(() => this.#client.workflow.signalWithStart(operation.kind, options));
  }

  async cancel(operation: OperationRow): Promise<void> {
    await this.start(operation);
    await this.#call(() => this.#client.workflow.getHandle(workflowIdOf(operation)).cancel());
  }

  /** Ends the workflow of an attempt that another has taken over from. */
  terminate(operation: OperationRow, reason: string): Promise<void> {
    return this.#call(() => this.#client.workflow.getHandle(workflowIdOf(operation)).terminate(reason));
  }

  /** Removes what a failed or cancelled operation left. */
  discard(operation: OperationRow): Promise<void> {
    const options = this.#options({ ...operation, summary: `Clean up after: ${operation.summary}` });
    options.workflowId = `discard-${options.workflowId}`;
    options.workflowIdReusePolicy = 'ALLOW_DUPLICATE';
    return this.#call(() => this.#client.workflow.start('discard', options));
  }

  /** Makes Temporal run a workflow at intervals, under a schedule of the same name. */
  ensureSchedule(workflowType: string, everyMs: number, args: unknown[]): Promise<void> {
    const action = {
      type: 'startWorkflow',
      workflowType,
      workflowId: workflowType,
      taskQueue: WORKER_QUEUE,
      args,
    } as const;
    const spec = { intervals: [{ every: everyMs }] };
    return this.#call(async () => {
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

  /** Undefined where Temporal does not know the workflow. */
  async statusOf(operation: OperationRow): Promise<string | undefined> {
    let status: string | undefined;
    await this.#call(async () => {
      status = (await this.#client.workflow.getHandle(workflowIdOf(operation)).describe()).status.name;
    });
    return status;
  }

  /** Throws if an error came from Temporal, and that is away as a whole. */
  async throwIfAway(error: unknown): Promise<void> {
    if (!(error instanceof ServiceError)) return;
    await this.#call(() => this.#client.workflowService.describeNamespace({ namespace: this.namespace }));
  }

  #options(operation: OperationRow): WorkflowStartOptions {
    const run: Run = { id: operation.id, attempt: operation.attempt };
    return {
      workflowId: workflowIdOf(operation),
      workflowIdReusePolicy: 'REJECT_DUPLICATE',
      taskQueue: WORKER_QUEUE,
      args: [run],
      // Its activities inherit this, so users take turns where work queues for the workers.
      priority: { fairnessKey: operation.ownerId ?? undefined },
      staticSummary: asMarkdownText(operation.summary),
    };
  }

  async #call(request: () => Promise<unknown>): Promise<void> {
    try {
      await this.#client.withDeadline(Date.now() + CALL_TIMEOUT_MS, request);
    } catch (error) {
      if (!(error instanceof WorkflowExecutionAlreadyStartedError || error instanceof WorkflowNotFoundError))
        throw error;
    }
  }
}
