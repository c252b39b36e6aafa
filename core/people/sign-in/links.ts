import { createHmac } from 'node:crypto';
import { eq } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import { sha256Of } from '../../../lib/ids.js';
import type { Actor } from '../../../model/people/events.js';
import { type Catalog, transaction } from '../../db/connection.js';
import { withLock } from '../../db/lock.js';
import { signInLinks } from '../../db/schema/sign-in.js';
import { findEvent, recordEvent } from '../audit/events.js';
import { notRepeatable } from '../idempotency.js';
import { getUser } from '../users.js';
import type { Attempt } from './attempt.js';
import { findToken, findTokenBySecret, isFromSignIn, issueSignInToken, newSecret, stateOf } from './tokens.js';

const DOUBLE_WITHIN_MS = 60_000;

/** Returns when the link ends. Under one id it is made once, so a repetition ends no link. It checks no rights. */
export function issueSignInLink(
  catalog: Catalog,
  actor: Actor,
  user: Actor,
  { id, secret, ...terms }: { id: string; secret: string; madeWith: string; expiresAt: Date },
): Promise<Date> {
  const set = { ...terms, secretHash: sha256Of(secret) };
  return withLock(catalog, `sign-in link ${user.id}`, async (tx) => {
    if (await findEvent(tx, id)) {
      const [link] = await tx.select().from(signInLinks).where(eq(signInLinks.secretHash, set.secretHash));
      if (!link) throw notRepeatable('sign-in link', true);
      return link.expiresAt;
    }
    await tx
      .insert(signInLinks)
      .values({ userId: user.id, ...set })
      .onConflictDoUpdate({ target: signInLinks.userId, set });
    const details = { change: 'link-created', expiresAt: terms.expiresAt };
    await recordEvent(tx, { id, type: 'CREDENTIAL_CHANGE', actor, subject: { type: 'user', id: user.id }, details });
    return terms.expiresAt;
  });
}

/**
 * Returns the sign-in's token. That is made of the link's secret and the `nonce` of the page that sends it, so the second
 * half of a double click gets the same one, and nobody else does. A secret cannot be guessed, so failures are not throttled.
 */
export async function signInByLink(attempt: Attempt, secret: string, nonce?: string): Promise<string> {
  const token = newSecret(nonce && createHmac('sha256', secret).update(nonce).digest('base64url'));
  const isSignedIn = await transaction(attempt.catalog, async (tx) => {
    const isIt = eq(signInLinks.secretHash, sha256Of(secret));
    const [link] = await tx.delete(signInLinks).where(isIt).returning();
    if (!link) {
      const first = await findTokenBySecret(tx, token);
      return (
        first && stateOf(first.token) === 'active' && Date.now() - first.token.createdAt.getTime() < DOUBLE_WITHIN_MS
      );
    }
    if (link.expiresAt <= new Date()) return false;
    const maker = await findToken(tx, link.madeWith);
    // Signing out revokes a token too, and must not end the invitations that were sent with it.
    const isDisowned =
      maker?.user?.maxRole !== 'ADMINISTRATOR' || (maker.token.revokedAt && !isFromSignIn(maker.token));
    if (isDisowned) return false;
    const user = await getUser(tx, link.userId);
    await issueSignInToken(tx, attempt, user, 'link', token);
    return true;
  });
  if (isSignedIn) return token;
  throw new WharfError(
    'unauthenticated',
    'That link has been used, or has ended. An administrator can make another, with "wharf sign-in-link".',
  );
}
