import { once } from 'node:events';
import { tracked } from '../../../lib/async/progress.js';

const lastInLine = new Map<string, Promise<unknown>>();

/** Waits for those who came earlier with the same key. The turn ends with the returned function, or with the signal. */
export async function takeTurn(key: string, signal: AbortSignal): Promise<() => void> {
  signal.throwIfAborted();
  const [earlier, own] = [lastInLine.get(key), new AbortController()];
  const ended = once(signal, 'abort', { signal: own.signal }).catch(() => undefined);
  const line: Promise<unknown> = Promise.all([earlier, ended]).then(
    () => lastInLine.get(key) === line && lastInLine.delete(key),
  );
  lastInLine.set(key, line);
  await tracked(Promise.race([earlier, ended]));
  signal.throwIfAborted();
  return () => own.abort();
}
