import { Client, Connection, ServiceError, type WorkflowStartOptions } from '@temporalio/client';
import type { SearchAttributePair } from '@temporalio/common';
import { loadClientConnectConfig } from '@temporalio/envconfig';
import { type Run, WAKE_SIGNAL, WORKER_QUEUE, workflowIdOf } from '../../model/operations/runs.js';
import { asMarkdownText, type Facts, SEARCH_ATTRIBUTES } from '../../model/operations/visibility.js';
import { callTemporal } from './call-temporal.js';
import { Chores } from './chores.js';
import type { OperationRow } from './operations.js';
import { SearchAttributes } from './search-attributes.js';

/** Temporal's own TEMPORAL_* settings. */
export function temporalSettings() {
  const { connectionOptions, namespace = 'default' } = loadClientConnectConfig({ disableFile: true });
  return { connectionOptions, namespace };
}

/** What it needs of the catalog. Nodes and `wharf doctor` load this file too, and have none. */
interface Lookups {
  find(id: string): Promise<OperationRow | undefined>;
  factsOf(operation: OperationRow): Promise<Facts>;
}

export interface WorkflowState {
  status: string;
  /** As its search attribute says. */
  waitsFor: string | undefined;
}

function optionsOf(operation: OperationRow): WorkflowStartOptions {
  const { id, attempt, kind, summary, ownerId, parentId } = operation;
  const run: Run = { id, attempt };
  return {
    workflowId: workflowIdOf(operation),
    workflowIdReusePolicy: 'REJECT_DUPLICATE',
    taskQueue: WORKER_QUEUE,
    args: [run],
    // Its activities inherit this, so users take turns where work queues for the workers.
    priority: { fairnessKey: ownerId ?? undefined },
    staticSummary: asMarkdownText(summary) + (kind === 'download' && parentId ? `, for task ${parentId}` : ''),
  };
}

/** Starts, wakes and cancels the workflows that drive operations. */
export class Dispatcher {
  readonly #client: Client;
  readonly namespace: string;
  readonly attributes: SearchAttributes;
  readonly chores: Chores;

  constructor(private readonly lookups: Lookups) {
    const { connectionOptions, namespace } = temporalSettings();
    // Soon after Temporal comes back, so should its clients.
    const channelArgs = { 'grpc.max_reconnect_backoff_ms': 1000, 'grpc.initial_reconnect_backoff_ms': 200 };
    this.#client = new Client({ connection: Connection.lazy({ ...connectionOptions, channelArgs }), namespace });
    this.namespace = namespace;
    this.attributes = new SearchAttributes(this.#client);
    this.chores = new Chores(this.#client, this.attributes);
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
      const options = { ...optionsOf(operation), signal: WAKE_SIGNAL };
      await this.#callWith(await this.lookups.factsOf(operation), (typedSearchAttributes) =>
        workflow.signalWithStart(operation.kind, { ...options, typedSearchAttributes }),
      );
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
    const leader = leaderId ? await this.lookups.find(leaderId) : undefined;
    return leader?.done ? undefined : leader;
  }

  async #startAlone(operation: OperationRow, again: boolean): Promise<void> {
    const options = optionsOf(operation);
    if (again) options.workflowIdReusePolicy = 'ALLOW_DUPLICATE';
    await this.#startWorkflow(operation.kind, options, await this.lookups.factsOf(operation));
  }

  /** Removes what a failed or cancelled operation left. */
  async discard(operation: OperationRow): Promise<void> {
    const options = optionsOf({ ...operation, summary: `Clean up after: ${operation.summary}` });
    options.workflowId = `discard-${options.workflowId}`;
    options.workflowIdReusePolicy = 'ALLOW_DUPLICATE';
    const facts = await this.lookups.factsOf(operation);
    await this.#startWorkflow('discard', options, { ...facts, kind: 'discard', phase: 'CLEANUP', state: 'WAITING' });
  }

  /** Undefined where Temporal does not know the workflow. */
  async describe(operation: OperationRow): Promise<WorkflowState | undefined> {
    let found: WorkflowState | undefined;
    await this.#call(async () => {
      const { status, typedSearchAttributes } = await this.#client.workflow
        .getHandle(workflowIdOf(operation))
        .describe();
      const waitsFor = typedSearchAttributes.get({ name: SEARCH_ATTRIBUTES.waitsFor, type: 'KEYWORD' });
      found = { status: status.name, waitsFor };
    });
    return found;
  }

  /** Throws if an error came from Temporal, and that is away as a whole. */
  async throwIfAway(error: unknown): Promise<void> {
    if (!(error instanceof ServiceError)) return;
    await this.#call(() => this.#client.workflowService.describeNamespace({ namespace: this.namespace }));
  }

  #startWorkflow(type: string, options: WorkflowStartOptions, facts: Facts): Promise<boolean> {
    return this.#callWith(facts, (typedSearchAttributes) =>
      this.#client.workflow.start(type, { ...options, typedSearchAttributes }),
    );
  }

  #callWith(facts: Facts, request: (attributes: SearchAttributePair[]) => Promise<unknown>): Promise<boolean> {
    return this.#call(() => this.attributes.carry(facts, request));
  }

  #call(request: () => Promise<unknown>): Promise<boolean> {
    return callTemporal(this.#client, request);
  }
}
