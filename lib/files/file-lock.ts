import { closeSync, mkdirSync, openSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { tryLock } from 'fs-native-extensions';

/**
 * Locks a file and returns its descriptor, or undefined if another holds it. The kernel frees the
 * lock when the last copy of the descriptor closes, so a crash never leaves a stale one.
 */
export function tryLockFile(path: string): number | undefined {
  mkdirSync(dirname(path), { recursive: true });
  const descriptor = openSync(path, 'a', 0o600);
  if (tryLock(descriptor)) return descriptor;
  closeSync(descriptor);
  return undefined;
}

export async function withFileLock<T>(path: string, work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
  for (;;) {
    const descriptor = tryLockFile(path);
    if (descriptor !== undefined) return work().finally(() => closeSync(descriptor));
    await sleep(100, undefined, { signal });
  }
}
