// Tells work that hangs from work that is long. Whatever moves bytes or waits for good reason reports here, to the watch
// of the work that it runs for. Outside of `watched`, all of this does nothing.
import { AsyncLocalStorage } from 'node:async_hooks';
import { WharfError } from '../errors.js';

/** Asked when the work has reported nothing: is it getting on, or waiting for something that is? */
type Probe = () => boolean | Promise<boolean>;

const LOOKS = 10;
/** For stopped work to unwind by itself, before what it holds is taken from it. */
const GRACE_MS = 5000;
const PATIENCE_ONCE_CANCELLED_MS = 60_000;

interface Watch {
  hasMoved: boolean;
  probes: Set<Probe>;
  /** Each takes away something that the work holds. */
  holds: Set<() => void>;
  isGivenUp: boolean;
}

const current = new AsyncLocalStorage<Watch>();
let threadCounter: Int32Array | undefined;

export function noteProgress(): void {
  const watch = current.getStore();
  if (watch) watch.hasMoved = true;
  else if (threadCounter) Atomics.add(threadCounter, 0, 1);
}

/** On a thread, progress is counted in memory that the main one shares. */
export function countProgressIn(counter: Int32Array | undefined): void {
  threadCounter = counter;
}

export function isWatched(): boolean {
  return current.getStore() !== undefined;
}

/** Whether this work has been left behind. Another try may then be at its files. */
export function isGivenUp(): boolean {
  return current.getStore()?.isGivenUp ?? false;
}

/** For what a timer does, which would pass for progress. */
export function unwatched<T>(work: () => T): T {
  // `exit` would switch the process's promise hooks off and on.
  return current.run(undefined as never, work);
}

/** Until the returned function is called, `probe` speaks for the work, and `takeAway` is called if that is given up. */
export function track(probe: Probe, takeAway?: () => void): () => void {
  const watch = current.getStore();
  watch?.probes.add(probe);
  if (takeAway) watch?.holds.add(takeAway);
  return () => {
    if (!watch) return;
    watch.hasMoved = true;
    watch.probes.delete(probe);
    if (takeAway) watch.holds.delete(takeAway);
  };
}

/** A probe that holds while a measure keeps changing. */
export function changeIn(measure: () => unknown): Probe {
  let last: unknown;
  return async () => {
    const before = last;
    last = await measure();
    return last !== before;
  };
}

/** A probe that holds while an amount keeps reaching new lows, which one that only wavers soon ceases to. */
export function fallIn(measure: () => number | Promise<number>): Probe {
  let lowest = Number.POSITIVE_INFINITY;
  return changeIn(async () => {
    const amount = await measure();
    lowest = Math.min(lowest, amount);
    return lowest;
  });
}

/** By default it is a wait for one's turn, which is no fault of the one who waits. */
export function tracked<T>(work: Promise<T>, probe: Probe = () => true): Promise<T> {
  return work.finally(track(probe));
}

/** Ends with the work, or when that is given up. */
export function untilGivenUp(work: Promise<unknown>): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const untrack = track(
      () => false,
      () => resolve(undefined),
    );
    work.then(resolve, reject).finally(untrack);
  });
}

/**
 * Runs work that is stopped, and failing that left behind, once it has made no progress for `patienceMs`. Each
 * `throwIfAborted` on its signal counts as progress, so a loop that can be cancelled needs nothing more.
 */
export function watched<T>(
  patienceMs: number,
  cancellation: AbortSignal,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const watch: Watch = { hasMoved: true, probes: new Set(), holds: new Set(), isGivenUp: false };
  const moved = (): void => {
    watch.hasMoved = true;
  };
  const stop = new AbortController();
  stop.signal.throwIfAborted = () => {
    if (stop.signal.aborted) throw stop.signal.reason;
    moved();
  };
  const cancel = (): void => stop.abort(cancellation.reason);
  if (cancellation.aborted) cancel();
  cancellation.addEventListener('abort', cancel);

  let timer: NodeJS.Timeout | undefined;
  return new Promise<T>((resolve, reject) => {
    const working = current.run(watch, async () => work(stop.signal));
    let stall: WharfError | undefined;
    working.then(resolve, (error) => reject(stall ?? error));

    let quietLooks = 0;
    const intervalMs = Math.min(patienceMs, PATIENCE_ONCE_CANCELLED_MS) / LOOKS;
    // Looks are counted, and not the time, which also passes while the whole process is suspended.
    timer = setInterval(() => {
      quietLooks = watch.hasMoved ? 0 : quietLooks + 1;
      watch.hasMoved = false;
      if (quietLooks === 0 || stall) return;
      if (quietLooks > (cancellation.aborted ? LOOKS : patienceMs / intervalMs)) return void giveUp();
      // Not awaited, since a probe can hang on the same disk as the work.
      for (const probe of watch.probes) {
        const answer = Promise.resolve().then(probe);
        answer.then(
          (isAlive) => isAlive && moved(),
          () => undefined,
        );
      }
    }, intervalMs);

    async function giveUp(): Promise<void> {
      const advice = 'A disk or a service that it needs may hang. Once that is mended, retry.';
      stall = new WharfError(
        'stalled',
        `The work made no progress for ${patienceMs / 1000} s, and was stopped. ${advice}`,
      );
      stop.abort(stall);
      await new Promise((resume) => setTimeout(resume, Math.min(GRACE_MS, patienceMs)));
      watch.isGivenUp = true;
      for (const takeAway of watch.holds) takeAway();
      reject(stall);
    }
  }).finally(() => {
    clearInterval(timer);
    cancellation.removeEventListener('abort', cancel);
  });
}
