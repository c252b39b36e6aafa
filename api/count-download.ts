import { addDownloads, type Tally } from '../core/people/audit/usage.js';
import { clientAddressOf, networkOf } from './client-address.js';
import type { ApiServices } from './context.js';
import { settings } from './routes/people/sign-in/common.js';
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

const READING_MS = 3_600_000;
const MOST_READINGS = 50_000;
/** When each reader was last counted for an object, oldest first. */
const readings = new Map<string, number>();

/** For clients that read an object in many pieces. What one reader reads of it within an hour is one download. */
export function countReading(call: Sending, object: string): void {
  const { c, principal } = call;
  const reader = principal.type === 'user' ? principal.id : networkOf(clientAddressOf(c, settings.addressHeader));
  const [key, now] = [`${reader} ${object}`, Date.now()];
  if (now - (readings.get(key) ?? 0) < READING_MS) return;
  readings.delete(key);
  readings.set(key, now);
  for (const [oldest, time] of readings) {
    if (readings.size <= MOST_READINGS && now - time < READING_MS) break;
    readings.delete(oldest);
  }
  countDownload(call, object);
}
