import { addDownloads, type Tally } from '../core/people/audit/usage.js';
import type { ApiServices } from './context.js';
import type { Sending } from './send-bytes.js';

/** What has come in since the write that is under way. There is an entry only while one is. */
const unwritten = new WeakMap<ApiServices, Map<string, Tally>>();

/** One write at a time, so that a rush on one counter's row cannot take up the connections that downloads need. */
async function writeAll(services: ApiServices, tallies: Map<string, Tally>): Promise<void> {
  unwritten.set(services, tallies);
  while (tallies.size > 0) {
    const batch = [...tallies.values()];
    tallies.clear();
    await addDownloads(services.catalog, batch).catch((error) =>
      services.log.warn({ err: error }, 'Some downloads could not be counted'),
    );
  }
  unwritten.delete(services);
}

/** Counts in the background, so that it neither fails nor slows the download. `operation` names a staged one. */
export function countDownload({ services, principal }: Sending, object: string, operation?: string): void {
  if (principal.type === 'node') return;
  const tallies = unwritten.get(services) ?? new Map<string, Tally>();
  const key = operation ?? object;
  tallies.set(key, { object, operation, downloads: (tallies.get(key)?.downloads ?? 0) + 1 });
  if (!unwritten.has(services)) void writeAll(services, tallies);
}
