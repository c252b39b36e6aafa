import { createHmac, randomBytes } from 'node:crypto';
import { lt, sql } from 'drizzle-orm';
import { WharfError } from '../../lib/errors.js';
import { newId, sha256Of } from '../../lib/ids.js';
import type { Principal } from '../../model/people/roles.js';
import { type Db, only } from '../db/connection.js';
import { idempotencyKeys } from '../db/schema/operations.js';

/** The id for what a request creates: the same one each time that a caller repeats the request with its key. */
export async function idForRequest(
  db: Db,
  principal: Principal,
  key: string | undefined,
  request: unknown,
): Promise<string> {
  if (!key) return newId();
  const caller = principal.type === 'user' ? principal.id : principal;
  const digest = sha256Of(JSON.stringify([caller, key]));
  const requestDigest = sha256Of(JSON.stringify(request));
  const first = only(
    await db
      .insert(idempotencyKeys)
      .values({ digest, requestDigest, resourceId: newId() })
      .onConflictDoUpdate({ target: idempotencyKeys.digest, set: { digest } })
      .returning(),
  );
  if (first.requestDigest === requestDigest) return first.resourceId;
  throw new WharfError(
    'idempotency-key-reused',
    'This Idempotency-Key was used for a different request. Choose a new one.',
  );
}

/**
 * 256 secret bits that are the same each time that a caller repeats a request with its key and token. Working them out
 * takes both that token and a salt that only the catalog has, so they are stored nowhere.
 */
export async function secretForRequest(
  db: Db,
  principal: Principal,
  key: string | undefined,
  token: string,
): Promise<string> {
  if (!key) return randomBytes(32).toString('base64url');
  // No header can hold a line break, so no caller's own key is this one.
  const salt = await idForRequest(db, principal, `${key}\nsalt`, 'salt');
  return createHmac('sha256', token).update(salt).digest('base64url');
}

/** For a repetition that cannot be given the first answer's secret. */
export function notRepeatable(what: string, isEnded: boolean): WharfError {
  const reason = isEnded ? 'has ended since' : 'stays valid, but cannot be shown again';
  return new WharfError(
    'wrong-state',
    `This request has made its ${what} already, and that ${reason}. Make a new one if you need it.`,
  );
}

export async function forgetOldKeys(db: Db): Promise<void> {
  await db.delete(idempotencyKeys).where(lt(idempotencyKeys.createdAt, sql`now() - interval '7 days'`));
}
