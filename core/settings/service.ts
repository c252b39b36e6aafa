import { z } from 'zod';
import { duration, parseSettings } from './settings.js';

/** A running API, worker or node. */
export interface Service {
  /** Settles when it has stopped, and rejects if that was not asked for. */
  stopped: Promise<unknown>;
  stop(): void;
}

export interface Drain {
  /** How long an API goes on taking requests after it has said that it is not ready. */
  delayMs: number;
  /** How long work that is under way may take to finish. */
  timeoutMs: number;
}

const Environment = z.object({ WHARF_DRAIN_DELAY: duration('3s'), WHARF_DRAIN_TIMEOUT: duration('30s') });

/** Whether this is a process of `wharf up`. */
export function isEmbedded(): boolean {
  return Boolean(process.send);
}

/** `wharf up` has no second process that could take over, so waiting there would only lengthen the outage. */
export function readDrain(): Drain {
  const { WHARF_DRAIN_DELAY: delayMs, WHARF_DRAIN_TIMEOUT: timeoutMs } = parseSettings(Environment);
  return isEmbedded() ? { delayMs: 0, timeoutMs: 2000 } : { delayMs, timeoutMs };
}
