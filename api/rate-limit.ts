import type { MiddlewareHandler } from 'hono';
import { RateLimiterMemory, RateLimiterRes } from 'rate-limiter-flexible';
import { readSignInSettings } from '../core/people/sign-in/settings.js';
import { readRequestLimits } from '../core/settings/request-limits.js';
import { WharfError } from '../lib/errors.js';
import { activeTokenOf } from './auth.js';
import { clientAddressOf, networkOf } from './client-address.js';
import type { ApiContext, ApiEnv, ApiServices } from './context.js';

/** The limiter counts only in whole numbers, and a request may weigh less than one. */
const POINTS_PER_REQUEST = 10;

/** Counts a request against a user or, without one, against its address. Throws where that is over its limit. */
export type CountRequest = (c: ApiContext, user: string | undefined, weight?: number) => Promise<void>;

/** Counts in memory, so that a flood costs the catalog no write. */
export function requestCounter(): CountRequest {
  const { perUser, perAddress, windowMs } = readRequestLimits();
  const { addressHeader } = readSignInSettings();
  const seconds = windowMs / 1000;
  const limiterOf = (requests: number): RateLimiterMemory | undefined =>
    requests > 0 ? new RateLimiterMemory({ points: requests * POINTS_PER_REQUEST, duration: seconds }) : undefined;
  const [users, addresses] = [limiterOf(perUser), limiterOf(perAddress)];

  return async (c, user, weight = 1) => {
    const [limiter, points] = [user ? users : addresses, Math.ceil(weight * POINTS_PER_REQUEST)];
    await limiter?.consume(user ?? networkOf(clientAddressOf(c, addressHeader)), points).catch((refusal) => {
      if (!(refusal instanceof RateLimiterRes)) throw refusal;
      const wait = Math.max(1, Math.ceil(refusal.msBeforeNext / 1000));
      c.res.headers.set('retry-after', String(wait));
      const limit = `${user ? 'A user' : 'An address without a token'} may send ${user ? perUser : perAddress} requests in ${seconds} s.`;
      throw new WharfError('too-many-requests', `${limit} Try again in ${wait} s.`);
    });
  };
}

/** A token that is not valid counts as its address. */
export function limitRate({ catalog }: ApiServices, countRequest: CountRequest): MiddlewareHandler<ApiEnv> {
  return async (c, next) => {
    const held = await activeTokenOf(catalog, c);
    // Nodes are the operator's, and the scheduler bounds their work.
    if (!held || held.user) await countRequest(c, held?.user?.id);
    return next();
  };
}
