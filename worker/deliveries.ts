// Empties the outbox. Each subscription is served apart, under a lease that is a time in its row: so a target that
// hangs holds no connection to the catalog and delays no other, and a dead worker's share passes to the next.
import { setMaxListeners } from 'node:events';
import { z } from 'zod';
import type { OperationServices } from '../core/operations/services.js';
import { presentEvent } from '../core/people/audit/event-queries.js';
import * as outbox from '../core/people/audit/outbox.js';
import { duration, parseSettings } from '../core/settings/settings.js';
import { pauseFor } from '../lib/async/deadline.js';
import { messageOf, systemCode } from '../lib/errors.js';
import { brokerTarget } from './targets/broker.js';
import { logTarget } from './targets/log.js';
import { Refusal, type Target } from './targets/target.js';
import { webhookTarget } from './targets/webhook.js';

const LOOK_AGAIN_MS = 1000;
const AFTER_CATALOG_FAULT_MS = 2000;

const Environment = z.object({ WHARF_DELIVERY_TIMEOUT: duration('10s'), WHARF_DELIVERY_MAX_PAUSE: duration('1m') });

interface Delivery extends Pick<OperationServices, 'catalog' | 'log'> {
  timeoutMs: number;
  leaseMs: number;
  longestPauseMs: number;
  stopping: AbortSignal;
}

function targetOf({ log }: Delivery, { url, secret, exchange }: outbox.SubscriptionRow, signal: AbortSignal): Target {
  if (url && exchange) return brokerTarget(url, exchange, signal);
  return url && secret ? webhookTarget(url, secret, signal) : logTarget(log);
}

/** Waits for a target, but not past the time-out or the worker's end. Returns what went wrong, if anything did. */
function faultOf({ timeoutMs, stopping }: Delivery, answer: Promise<void>): Promise<unknown> {
  return new Promise((resolve) => {
    const onStop = (): void => settle(stopping.reason);
    const timer = setTimeout(() => settle(new Error(`No answer came within ${timeoutMs / 1000} s.`)), timeoutMs);
    function settle(fault: unknown): void {
      clearTimeout(timer);
      stopping.removeEventListener('abort', onStop);
      resolve(fault);
    }
    stopping.addEventListener('abort', onStop);
    answer.then(() => settle(undefined), settle);
  });
}

/** Sends until nothing is left, or returns the target's first fault. */
async function sendBacklog(delivery: Delivery, held: outbox.SubscriptionRow, target: Target): Promise<unknown> {
  const { catalog, leaseMs, stopping } = delivery;
  for (;;) {
    const batch = await outbox.nextDeliveries(catalog, held, target.batchSize, leaseMs);
    if (batch.length === 0 || stopping.aborted) return undefined;
    const fault = await faultOf(delivery, target.send(batch.map(({ event }) => presentEvent(event))));
    // One event that a receiver chokes on must not keep all later ones from it.
    if (fault instanceof Refusal) await outbox.moveToBack(catalog, held, batch);
    if (fault) return fault;
    await outbox.markDelivered(catalog, held, batch);
  }
}

async function serve(delivery: Delivery, held: outbox.SubscriptionRow): Promise<void> {
  const { catalog, log, stopping } = delivery;
  // These events were still uncommitted when it was removed.
  if (held.removedAt) return outbox.dropBacklog(catalog, held.id);
  const hangUp = new AbortController();
  const target = targetOf(delivery, held, hangUp.signal);
  try {
    const fault = await sendBacklog(delivery, held, target);
    if (fault && !stopping.aborted) {
      // Where a name has several addresses and all refuse, Node's error has a code but no message.
      const message = messageOf(fault) || `${systemCode(fault)}`;
      log.warn({ subscription: held.id, reason: message }, 'Could not deliver events');
      await outbox.backOff(catalog, held, message, delivery.longestPauseMs);
    } else await outbox.release(catalog, held);
    if (target.close && !stopping.aborted) await faultOf(delivery, target.close());
  } finally {
    hangUp.abort();
  }
}

async function run(delivery: Delivery): Promise<void> {
  const { catalog, log, stopping } = delivery;
  const serving = new Set<Promise<void>>();
  const warn = (error: unknown): void => log.warn({ err: error }, 'Could not work on the outbox');
  while (!stopping.aborted) {
    let pauseMs = LOOK_AGAIN_MS;
    try {
      for (const held of await outbox.claimSubscriptions(catalog, delivery.leaseMs)) {
        const served: Promise<void> = serve(delivery, held)
          .catch(warn)
          .finally(() => serving.delete(served));
        serving.add(served);
      }
    } catch (error) {
      warn(error);
      pauseMs = AFTER_CATALOG_FAULT_MS;
    }
    await pauseFor(pauseMs, stopping);
  }
  await Promise.all(serving);
}

export async function deliverUntil({ catalog, log }: OperationServices, signal: AbortSignal): Promise<void> {
  const { WHARF_DELIVERY_TIMEOUT: timeoutMs, WHARF_DELIVERY_MAX_PAUSE: longestPauseMs } = parseSettings(Environment);
  // Each subscription that is being served listens to it.
  setMaxListeners(0, signal);
  await outbox.subscribeLog(catalog);
  await run({ catalog, log, timeoutMs, leaseMs: 2 * timeoutMs, longestPauseMs, stopping: signal });
}
