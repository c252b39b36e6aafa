import { Connection, isGrpcServiceError } from '@temporalio/client';
import { WORKER_QUEUE } from '../../model/operations/runs.js';
import { temporalSettings } from './dispatcher.js';
import { lackingAttributes } from './search-attributes.js';

const TIMEOUT_MS = 5000;
const GRPC_NOT_FOUND = 5;
const ACTIVITY_QUEUE = 2;
/** A poll lasts a minute, and Temporal lists a worker for some minutes after its last. */
const POLLED_WITHIN_MS = 75_000;

export function isMissingNamespace(error: unknown): boolean {
  return isGrpcServiceError(error) && error.code === GRPC_NOT_FOUND;
}

export function adviceOnNamespace(namespace: string): string {
  return `Set TEMPORAL_NAMESPACE, or make it: temporal operator namespace create --namespace ${namespace} --retention 30d`;
}

/** Asks Temporal how it is. */
export class TemporalProbe {
  readonly #connection: Connection;
  readonly namespace: string;

  constructor({ connectionOptions, namespace } = temporalSettings()) {
    const channelArgs = { 'grpc.max_reconnect_backoff_ms': 1000 };
    // Without the interceptor that retries, so that the answer is prompt and names the cause.
    this.#connection = Connection.lazy({ ...connectionOptions, channelArgs, interceptors: [] });
    this.namespace = namespace;
  }

  #ask<T>(request: (service: Connection['workflowService']) => Promise<T>): Promise<T> {
    return this.#connection.withDeadline(Date.now() + TIMEOUT_MS, () => request(this.#connection.workflowService));
  }

  /** Rejects unless Temporal answers, admits this client and has the namespace. */
  async check(): Promise<void> {
    await this.#ask((service) => service.describeNamespace({ namespace: this.namespace }));
  }

  get address(): string {
    return this.#connection.options.address;
  }

  lackingAttributes(): Promise<string[]> {
    return this.#ask(() => lackingAttributes(this.#connection, this.namespace));
  }

  /** The process ids and hosts of the workers that have lately asked for work. */
  async workers(): Promise<string[]> {
    const queue = { namespace: this.namespace, taskQueue: { name: WORKER_QUEUE }, taskQueueType: ACTIVITY_QUEUE };
    const { pollers } = await this.#ask((service) => service.describeTaskQueue(queue));
    return pollers
      .filter(({ lastAccessTime }) => Number(lastAccessTime?.seconds) * 1000 > Date.now() - POLLED_WITHIN_MS)
      .map(({ identity }) => identity ?? '');
  }
}
