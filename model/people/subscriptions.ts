import { z } from 'zod';
import { Count, Name, Time, verbatim } from '../../lib/fields.js';
import { EVENT_TYPES } from './events.js';

/** The id of the subscription that every catalog has: the workers' log. */
export const LOG_SUBSCRIPTION = 'log';
export const DEFAULT_EXCHANGE = 'datawharf.events';

export function isBroker(url: string): boolean {
  return /^amqps?:/i.test(url);
}

/** An address as it may be shown: without its password, and without its query, which often holds a token. */
export function withoutSecrets(address: string): string {
  const { protocol, username, host, pathname } = new URL(address);
  return `${protocol}//${username && `${username}@`}${host}${pathname}`;
}

function isAddress(text: string): boolean {
  if (!/^(http|amqp)s?:\/\/[^/?#]/i.test(text) || !URL.canParse(text)) return false;
  // With a bare "/" in it, part of a password would pass for the path, and be shown.
  return !/\/\/[^/?#@]*:[^/?#@]*[/?#].*@/s.test(text);
}

export const SubscriptionRequest = z
  .strictObject({
    url: verbatim(2000)
      .refine(
        isAddress,
        'must be an http, https, amqp or amqps address, with any / ? # @ in its password, and any @ after its host, percent-encoded',
      )
      .describe('A webhook (http, https) or a RabbitMQ broker (amqp, amqps).'),
    types: z.array(z.enum(EVENT_TYPES)).min(1).max(EVENT_TYPES.length).optional().describe('By default, all.'),
    external: z
      .boolean()
      .optional()
      .describe('Whether it gets events that clients reported. By default only without types.'),
    exchange: Name.optional().describe(`For a broker. By default ${DEFAULT_EXCHANGE}.`),
  })
  .refine(({ url, exchange }) => !exchange || isBroker(url), { path: ['exchange'], error: 'is only for a broker' });
export type SubscriptionRequest = z.infer<typeof SubscriptionRequest>;

export const Subscription = z
  .object({
    id: z.string(),
    kind: z.enum(['log', 'webhook', 'broker']),
    url: z.string().nullable().describe('Without its password and query.'),
    exchange: z.string().nullable(),
    types: z.array(z.enum(EVENT_TYPES)).nullable().describe('Null for all.'),
    external: z.boolean(),
    backlog: Count.describe('The events that it has yet to acknowledge.'),
    failures: Count.describe('Since the last delivery.'),
    lastError: z.object({ time: Time, message: z.string() }).nullable(),
    deliveredAt: Time.nullable().describe('Of the last delivery.'),
    createdAt: Time,
  })
  .meta({ id: 'Subscription' });
export type Subscription = z.infer<typeof Subscription>;

export const NewSubscription = Subscription.extend({
  secret: z.string().optional().describe("A webhook's signing secret. It is shown only here."),
}).meta({ id: 'NewSubscription' });
export type NewSubscription = z.infer<typeof NewSubscription>;
