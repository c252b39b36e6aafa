import { and, eq, ne } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import type { Actor } from '../../../model/people/events.js';
import { isAdministrator, type UserPrincipal } from '../../../model/people/roles.js';
import type { NewToken, PasswordRequest, SignInRequest } from '../../../model/people/sign-in.js';
import { type Catalog, type Db, transaction } from '../../db/connection.js';
import { passwords, tokens } from '../../db/schema/sign-in.js';
import { recordEvent } from '../audit/events.js';
import { findUserNamed } from '../users.js';
import { type Attempt, recordFailure } from './attempt.js';
import { hashPassword, matchesHash, normalised } from './password-hash.js';
import { countAttempt, forgetAttemptsOn } from './throttle.js';
import { issueSignInToken, revokeTokens } from './tokens.js';

type PasswordRow = typeof passwords.$inferSelect;

export interface PasswordChange {
  actor: UserPrincipal;
  /** The token of the request, which stays valid. */
  tokenId: string;
  user: Actor;
}

async function findPassword(db: Db, userId: string): Promise<PasswordRow | undefined> {
  return (await db.select().from(passwords).where(eq(passwords.userId, userId)))[0];
}

/** A password may be replaced during the slow check of it. If it was not, this holds it until the transaction ends. */
async function isStillSet(tx: Db, { userId, changeId }: PasswordRow): Promise<boolean> {
  const isSame = and(eq(passwords.userId, userId), eq(passwords.changeId, changeId));
  return (await tx.select().from(passwords).where(isSame).for('update')).length > 0;
}

/** It takes the same steps whether or not there is such a user. */
async function isRightGuess(
  attempt: Attempt,
  user: { name: string; id?: string },
  guess: string,
  stored: PasswordRow | undefined,
): Promise<boolean> {
  const takeBack = await countAttempt(attempt, user.name);
  const isRight = await matchesHash(guess, stored?.hash).catch(async (error) => {
    await takeBack();
    throw error;
  });
  const { catalog, address } = attempt;
  if (isRight) await takeBack();
  else await recordFailure(catalog, { userId: user.id, method: 'password', address, reason: 'wrong name or password' });
  return isRight;
}

export async function signInByPassword(attempt: Attempt, { user: name, password }: SignInRequest): Promise<NewToken> {
  const { catalog } = attempt;
  const refusal = new WharfError('unauthenticated', 'The name or the password is wrong.');
  const user = await findUserNamed(catalog, name);
  const stored = await findPassword(catalog, user?.id ?? '');
  if (!(await isRightGuess(attempt, { name, id: user?.id }, password, stored)) || !user || !stored) throw refusal;
  return transaction(catalog, async (tx) => {
    if (!(await isStillSet(tx, stored))) throw refusal;
    return issueSignInToken(tx, attempt, user, 'password');
  });
}

/** Whoever knew the old password is signed out. */
async function concludeChange(tx: Db, { actor, tokenId, user }: PasswordChange, change: string): Promise<void> {
  const details = { change };
  await recordEvent(tx, { type: 'CREDENTIAL_CHANGE', actor, subject: { type: 'user', id: user.id }, details });
  await revokeTokens(tx, actor, eq(tokens.userId, user.id), eq(tokens.origin, 'password'), ne(tokens.id, tokenId));
  await forgetAttemptsOn(tx, user.name);
}

export async function setPassword(
  attempt: Attempt,
  change: PasswordChange,
  { password, current, changeId }: PasswordRequest & { changeId: string },
): Promise<void> {
  const { catalog, settings } = attempt;
  const { actor, user } = change;
  if ([...normalised(password)].length < settings.minPasswordLength)
    throw new WharfError('invalid-request', `password: must have at least ${settings.minPasswordLength} characters.`);
  const stored = await findPassword(catalog, user.id);
  if (stored?.changeId === changeId) {
    // The request is being repeated, and what it calls the new password is the present one by now.
    if (await isRightGuess(attempt, user, password, stored)) return;
    throw new WharfError('idempotency-key-reused', 'This Idempotency-Key set another password. Choose a new one.');
  }
  const refusal = new WharfError('forbidden', `That takes the present password of ${user.name}. Nothing was changed.`);
  const needsProof = stored && (current !== undefined || !isAdministrator(actor));
  if (needsProof && !(current && (await isRightGuess(attempt, user, current, stored)))) throw refusal;
  const set = { hash: await hashPassword(password), changeId };
  await transaction(catalog, async (tx) => {
    if (needsProof && !(await isStillSet(tx, stored))) throw refusal;
    await tx
      .insert(passwords)
      .values({ userId: user.id, ...set })
      .onConflictDoUpdate({ target: passwords.userId, set });
    await concludeChange(tx, change, 'password-set');
  });
}

export function removePassword(catalog: Catalog, change: PasswordChange): Promise<void> {
  return transaction(catalog, async (tx) => {
    const removed = await tx.delete(passwords).where(eq(passwords.userId, change.user.id)).returning();
    if (removed.length > 0) await concludeChange(tx, change, 'password-removed');
  });
}
