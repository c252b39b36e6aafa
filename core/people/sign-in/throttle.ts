import { isIPv6 } from 'node:net';
import { eq, type SQL, sql } from 'drizzle-orm';
import ms from 'ms';
import { WharfError } from '../../../lib/errors.js';
import { type Db, only, rows, transaction } from '../../db/connection.js';
import { signInAttempts } from '../../db/schema/sign-in.js';
import type { Attempt } from './attempt.js';

export class Throttled extends WharfError {
  constructor(readonly seconds: number) {
    super('too-many-attempts', `Too many attempts have failed. Try again in ${ms(seconds * 1000, { long: true })}.`);
  }
}

/** Folded by the same function that finds a user, and hashed, since a password may be typed in its place. */
function keyOfName(name: string): SQL {
  return sql`encode(sha256(convert_to(lower(${name.normalize()}), 'UTF8')), 'hex')`;
}

/** One IPv6 client commands a whole /64. */
function keyOfAddress(address: string): SQL {
  return isIPv6(address) ? sql`network(set_masklen(${address}::inet, 64))::text` : sql`${address}::text`;
}

async function forgetOldAttempts(db: Db): Promise<void> {
  await db.execute(sql`delete from sign_in_attempts where key in (
    select key from sign_in_attempts where resets_at <= now() for update skip locked)`);
}

async function count(tx: Db, key: SQL, limit: number, windowMs: number): Promise<void> {
  const counted = await rows<{ count: number; seconds: number }>(
    tx,
    sql`insert into sign_in_attempts as earlier values (${key}, 1, now() + make_interval(secs => ${windowMs / 1000}))
      on conflict (key) do update set count = earlier.count + 1
      returning count, greatest(1, ceil(extract(epoch from resets_at - now())))::bigint as seconds`,
  );
  if (only(counted).count > limit) throw new Throttled(only(counted).seconds);
}

/**
 * Counts an attempt as failed before it is made, so that parallel ones cannot pass the limit together.
 * Returns the function that takes it back. An attempt that is refused here does not count.
 */
export async function countAttempt(
  { catalog, settings: { throttle }, address }: Attempt,
  name?: string,
): Promise<() => Promise<void>> {
  const limits = [{ key: keyOfAddress(address), limit: throttle.perAddress }];
  if (name !== undefined) limits.push({ key: keyOfName(name), limit: throttle.perName });
  await forgetOldAttempts(catalog);
  await transaction(catalog, async (tx) => {
    for (const { key, limit } of limits) await count(tx, key, limit, throttle.windowMs);
  });
  return async () => {
    for (const { key } of limits)
      await catalog.execute(sql`update sign_in_attempts set count = count - 1 where key = ${key} and count > 0`);
  };
}

export async function forgetAttemptsOn(db: Db, name: string): Promise<void> {
  await db.delete(signInAttempts).where(eq(signInAttempts.key, keyOfName(name)));
}
