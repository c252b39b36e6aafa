import ms from 'ms';
import { z } from 'zod';
import { WharfError } from '../../../lib/errors.js';
import { Time } from '../../../lib/fields.js';
import { duration } from '../../settings/settings.js';
import type { SignInSettings } from './settings.js';

const Moment = z.union([z.iso.date(), Time]);

function millisecondsUntil(expires: string, now: number): number {
  if (Moment.safeParse(expires).success) return Date.parse(expires) - now;
  return duration(expires).safeParse(expires).data ?? Number.NaN;
}

/** When a new token ends. A wish beyond the maximum is refused, since a shorter life would come as a surprise. */
export function expiryOf(expires: string | undefined, { tokenMs, maxTokenMs }: SignInSettings): Date {
  const refuse = (rule: string): WharfError => new WharfError('invalid-request', `expires: ${rule}.`);
  const now = Date.now();
  const lifetime = expires === undefined ? tokenMs : millisecondsUntil(expires, now);
  if (Number.isNaN(lifetime)) throw refuse('must be a duration such as 12h or 30d, or a date as YYYY-MM-DD');
  if (lifetime <= 0) throw refuse('must be in the future');
  if (lifetime > maxTokenMs) throw refuse(`a token lasts at most ${ms(maxTokenMs, { long: true })} here`);
  return new Date(now + lifetime);
}
