import { AsyncLocalStorage } from 'node:async_hooks';

const watching = new AsyncLocalStorage<{ isBehind: boolean }>();

/** Runs a request or an activity, and says whether it has made a change that the archive could not take yet. */
export async function watchingArchive<T>(work: () => Promise<T>): Promise<{ result: T; isBehind: boolean }> {
  const seen = { isBehind: false };
  const result = await watching.run(seen, work);
  return { result, ...seen };
}

export function noteArchiveBehind(): void {
  const seen = watching.getStore();
  if (seen) seen.isBehind = true;
}
