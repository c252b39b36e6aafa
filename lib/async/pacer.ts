import { setImmediate as breathe } from 'node:timers/promises';

const STEPS_IN_A_ROW = 2000;

/** For a loop of blocking calls, which would keep the process from its heartbeats and from hearing of a cancellation. */
export class Pacer {
  #steps = 0;

  constructor(private readonly signal?: AbortSignal) {}

  /** Await it at each step. */
  step(): Promise<void> | undefined {
    this.signal?.throwIfAborted();
    return ++this.#steps % STEPS_IN_A_ROW === 0 ? breathe() : undefined;
  }
}
