import { EventEmitter } from 'node:events';
import { isAtRest } from '../../model/operations/phases.js';
import type { Catalog } from '../db/connection.js';
import { getOperation, type OperationRow } from './operations.js';

const LOOK_AGAIN_MS = 1000;

/** Tells waiting requests that an operation has changed, in whichever process. A trigger sends the notices. */
export class OperationChanges {
  readonly #notices = new EventEmitter().setMaxListeners(0);
  #listener: Promise<void> | undefined;

  constructor(private readonly catalog: Catalog) {}

  /** Yields at once, then after each change. It also yields every second, since a notice can be lost with its connection. */
  async *watch(id: string, signal: AbortSignal): AsyncGenerator<void> {
    let wake = (): void => undefined;
    const onChange = (): void => wake();
    this.#notices.on(id, onChange);
    signal.addEventListener('abort', onChange);
    const timer = setInterval(onChange, LOOK_AGAIN_MS);
    try {
      do {
        this.#listener ??= this.#listen();
        const changed = new Promise<void>((resolve) => {
          wake = resolve;
        });
        yield;
        if (!signal.aborted) await changed;
      } while (!signal.aborted);
    } finally {
      clearInterval(timer);
      signal.removeEventListener('abort', onChange);
      this.#notices.off(id, onChange);
    }
  }

  /** Returns the operation once it is at rest, or as it is when the signal aborts. */
  async awaitRest(id: string, signal: AbortSignal): Promise<OperationRow> {
    for await (const _change of this.watch(id, signal)) {
      const row = await getOperation(this.catalog, id);
      if (isAtRest(row)) return row;
    }
    return getOperation(this.catalog, id);
  }

  async #listen(): Promise<void> {
    const client = await this.catalog.$client.connect().catch(() => undefined);
    let lost = false;
    const onLoss = (): void => {
      if (lost) return;
      lost = true;
      client?.release(true);
      this.#listener = undefined;
    };
    if (!client) onLoss();
    client?.once('error', onLoss);
    client?.on('notification', ({ payload }) => payload && this.#notices.emit(payload));
    await client?.query('listen operation_changed').catch(onLoss);
  }
}
