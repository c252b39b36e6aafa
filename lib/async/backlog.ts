import { awaitedLater } from './batches.js';

/** Works through jobs in the background, a few at a time. After one has failed, no more are started. */
export class Backlog {
  readonly #jobs: Promise<void>[] = [];
  #isStopped = false;

  /** `length` is how many jobs may be unfinished before `add` waits. It is more than `width`. */
  constructor(
    private readonly width: number,
    private readonly length: number,
  ) {}

  async add(job: () => Promise<void>): Promise<void> {
    if (this.#isStopped) return this.finished();
    const turn = this.#jobs.at(-this.width) ?? Promise.resolve();
    const ended = turn
      .then(() => (this.#isStopped ? undefined : job()))
      .catch((error) => {
        this.#isStopped = true;
        throw error;
      });
    if (this.#jobs.push(awaitedLater(ended)) > this.length) await this.#jobs.shift();
  }

  /** Throws the first failure. */
  async finished(): Promise<void> {
    await Promise.all(this.#jobs);
  }

  /** Drops the jobs that wait, and returns once none is running. */
  async abandon(): Promise<void> {
    this.#isStopped = true;
    await Promise.allSettled(this.#jobs);
  }
}
