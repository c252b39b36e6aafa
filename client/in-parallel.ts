import pMap from 'p-map';
import type { WharfClient } from './client.js';

/** Works on several items at once. After a failure it stops the others and waits for them, so nothing writes on. */
export async function inParallel<Item>(
  client: WharfClient,
  items: Iterable<Item>,
  concurrency: number,
  work: (client: WharfClient, item: Item) => Promise<void>,
): Promise<void> {
  const failure = new AbortController();
  const stoppable = client.withSignal(failure.signal);
  const attempt = async (item: Item): Promise<void> => {
    if (!failure.signal.aborted) await work(stoppable, item).catch((error) => failure.abort(error));
  };
  await pMap(items, attempt, { concurrency });
  failure.signal.throwIfAborted();
}
