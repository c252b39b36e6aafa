import { Client, Connection, ServiceError, type WorkflowStartOptions } from '@temporalio/client';
import { loadClientConnectConfig } from '@temporalio/envconfig';
import { asMarkdownText, type Run, WAKE_SIGNAL, WORKER_QUEUE, workflowIdOf } from '../../model/operations/runs.js';
import { callTemporal } from './call-temporal.js';
import { Chores } from './chores.js';
import type { OperationRow } from './operations.js';

/** Temporal's own TEMPORAL_* settings. */
export function temporalSettings() {
  const { connectionOptions, namespace = 'default' } = loadClientConnectConfig({ disableFile: true });
  return { connectionOptions, namespace };
}

/** Starts, wakes and cancels the workflows that drive operations. */
export class Dispatcher {
  readonly #client: Client;
  readonly namespace: string;
  readonly chores: Chores;

  constructor(private readonly find: (id: string) => Promise<OperationRow | undefined>) {
    const { connectionOptions, namespace } = temporalSettings();
    // Soon after Temporal comes back, so should its clients.
    const channelArgs = { 'grpc.max_reconnect_backoff_ms': 1000, 'grpc.initial_reconnect_backoff_ms': 200 };
    this.#client = new Client({ connection: Connection.lazy({ ...connectionOptions, channelArgs }), namespace });
    this.namespace = namespace;
    this.chores = new Chores(this.#client);
  }

  /** Does nothing where the workflow runs or, unless `again` is set, has run. A follower is left to its leader. */
  async start(operation: OperationRow, { again = false } = {}): Promise<void> {
    const leader = again ? undefined : await this.#leaderOf(operation);
    await (leader ? this.wake(leader) : this.#startAlone(operation, again));
  }

  /** Has the workflow read the catalog again. */
  async wake(operation: OperationRow): Promise<void> {
    const { workflow } = this.#client;
    if (!operation.leaderId) {
      const options = { ...this.#options(operation), signal: WAKE_SIGNAL };
      await this.#call(() => workflow.signalWithStart(operation.kind, options));
    } else if (!(await this.#call(() => workflow.getHandle(workflowIdOf(operation)).signal(WAKE_SIGNAL))))
      await this.start(operation);
  }

  async wakeLeaderOf(operation: OperationRow): Promise<void> {
    const leader = await this.#leaderOf(operation);
    if (leader) await this.wake(leader);
  }

  async cancel(operation: OperationRow): Promise<void> {
    await this.#startAlone(operation, false);
    await this.#call(() => this.#client.workflow.getHandle(workflowIdOf(operation)).cancel());
  }

  async #leaderOf({ leaderId }: OperationRow): Promise<OperationRow | undefined> {
    const leader = leaderId ? await this.find(leaderId) : undefined;
    return leader?.done ? undefined : leader;
  }

  async #startAlone(operation: OperationRow, again: boolean): Promise<void> {
    const options = this.#options(operation);
    if (again) options.workflowIdReusePolicy = 'ALLOW_DUPLICATE';
    await this.#call(() => this.#client.workflow.start(operation.kind, options));
  }

  /** Ends the workflow of an attempt that another has taken over from. */
  async terminate(operation: OperationRow, reason: string): Promise<void> {
    await this.#call(() => this.#client.workflow.getHandle(workflowIdOf(operation)).terminate(reason));
  }

  /** Removes what a failed or cancelled operation left. */
  async discard(operation: OperationRow): Promise<void> {
    const options = this.#options({ ...operation, summary: `Clean up after: ${operation.summary}` });
    options.workflowId = `discard-${options.workflowId}`;
    options.workflowIdReusePolicy = 'ALLOW_DUPLICATE';
    await this.#call(() => this.#client.workflow.start('discard', options));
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

  #call(request: () => Promise<unknown>): Promise<boolean> {
    return callTemporal(this.#client, request);
  }
}
