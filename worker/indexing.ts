// Keeps the search index up to date. All its state is in the catalog, so every worker runs it, and may die at any time.
import { EventEmitter, once } from 'node:events';
import { sql } from 'drizzle-orm';
import { operations } from '../core/db/schema/operations.js';
import { catchUp } from '../core/search/catch-up.js';
import { extractNext } from '../core/search/extract.js';
import { Extractor } from '../core/search/extractor.js';
import type { SearchServices } from '../core/search/services.js';
import { readExtractionLimits } from '../core/search/settings.js';
import { pauseFor } from '../lib/async/deadline.js';
import { LANES, type Lane } from '../model/search/search.js';

const POLL_MS = 1000;
const AFTER_FAULT_MS = 2000;
/** So that a steady stream of ingests slows indexing, but does not stop it. */
const LONGEST_YIELD_MS = 2000;
const IDLE_EXTRACTOR_MS = 15_000;

/** An ingest that waits for its client counts only while files arrive, each of which puts off its expiry. */
async function isIngesting({ catalog, settings }: SearchServices): Promise<boolean> {
  const running = sql`not done and kind = 'ingest' and error is null and (phase <> 'TRANSFER' or transferred
    or expires_at > now() + ${settings.stagingTtlMs - 1000} * interval '1 millisecond')`;
  return (await catalog.$count(operations, running)) > 0;
}

export async function indexUntil(services: SearchServices, signal: AbortSignal): Promise<void> {
  const limits = readExtractionLimits();
  const clock = new EventEmitter();

  async function giveWay(): Promise<void> {
    const until = Date.now() + LONGEST_YIELD_MS;
    while (Date.now() < until && !signal.aborted && (await isIngesting(services))) await pauseFor(POLL_MS, signal);
  }

  async function repeat(step: () => Promise<boolean>, idle: () => Promise<unknown>): Promise<void> {
    while (!signal.aborted) {
      try {
        await ((await step()) ? giveWay() : idle());
      } catch (error) {
        if (!signal.aborted) services.log.warn({ err: error }, 'Could not index');
        await pauseFor(AFTER_FAULT_MS, signal);
      }
    }
  }

  async function runLane(lane: Lane): Promise<void> {
    const extractor = new Extractor(limits);
    signal.addEventListener('abort', () => extractor.stop());
    let [usedAt, hasNews] = [0, false];
    clock.on('news', () => {
      hasNews = true;
    });
    async function step(): Promise<boolean> {
      hasNews = false;
      const worked = await extractNext(services, { lane, extractor, signal, giveWay });
      if (worked) usedAt = Date.now();
      else if (Date.now() - usedAt > IDLE_EXTRACTOR_MS) extractor.stop();
      return worked;
    }
    await repeat(step, async () => hasNews || signal.aborted || once(clock, 'news'));
    extractor.stop();
  }

  async function catchUpAndTell(): Promise<boolean> {
    const worked = await catchUp(services.catalog);
    if (worked) clock.emit('news');
    return worked;
  }

  // Leases lapse, and other workers queue texts, without a word to this one.
  const ticking = setInterval(() => clock.emit('news'), services.settings.reconcileIntervalMs);
  signal.addEventListener('abort', () => clock.emit('news'));
  await Promise.all([repeat(catchUpAndTell, () => pauseFor(POLL_MS, signal)), ...LANES.map(runLane)]);
  clearInterval(ticking);
}
