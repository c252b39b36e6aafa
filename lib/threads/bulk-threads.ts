import { availableParallelism } from 'node:os';
import { Piscina } from 'piscina';
import { changeIn, isWatched, tracked } from '../async/progress.js';
import { messageOf } from '../errors.js';
import type * as jobs from './bulk-jobs.js';

type Jobs = typeof jobs;

let pool: Piscina | undefined;

function runWatched(
  threads: Piscina,
  name: keyof Jobs,
  input: unknown,
  signal?: AbortSignal,
): ReturnType<Piscina['run']> {
  const counter = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  const hasMoved = changeIn(() => Atomics.load(counter, 0));
  const filename = new URL('./watched-job.js', import.meta.url).href;
  // At zero it still waits for a thread.
  return tracked(
    threads.run({ name, input, counter }, { filename, signal }),
    () => Atomics.load(counter, 0) === 0 || hasMoved(),
  );
}

/** Runs bulk file work off the main thread, which has to keep sending heartbeats. */
export function onThread<Name extends keyof Jobs>(
  name: Name,
  input: Parameters<Jobs[Name]>[0],
  signal?: AbortSignal,
): Promise<Awaited<ReturnType<Jobs[Name]>>> {
  pool ??= new Piscina({
    filename: new URL('./bulk-jobs.js', import.meta.url).href,
    minThreads: 1,
    // More than the cores, so that a small job need not queue behind copies of large files.
    maxThreads: Math.max(8, availableParallelism()),
    idleTimeout: 60_000,
    // Each thread has a heap of its own, and a job keeps little.
    resourceLimits: { maxYoungGenerationSizeMb: 16 },
  });
  const running = isWatched() ? runWatched(pool, name, input, signal) : pool.run(input, { name, signal });
  return running.catch((error) => {
    // An error loses its code between threads, but its message starts with it.
    const code = /^(E[A-Z]+):/.exec(messageOf(error))?.[1];
    throw code ? Object.assign(error, { code }) : error;
  });
}
