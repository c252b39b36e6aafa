import { randomBytes } from 'node:crypto';
import { and, eq, gt, isNull, or, type SQL } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import { newId, sha256Of } from '../../../lib/ids.js';
import { quote } from '../../../lib/paths.js';
import type { Actor } from '../../../model/people/events.js';
import { isAdministrator, type UserPrincipal } from '../../../model/people/roles.js';
import { accessKeyIdOf, type NewToken, type Token, tokenIdOfKey } from '../../../model/people/sign-in.js';
import { type Catalog, type Db, only, transaction } from '../../db/connection.js';
import { newestFirst, type Page, type PageRequest } from '../../db/paging.js';
import { selectorOf } from '../../db/prepared.js';
import { tokens } from '../../db/schema/sign-in.js';
import { recordEvent } from '../audit/events.js';
import { notRepeatable } from '../idempotency.js';
import { getUser, type UserRow } from '../users.js';
import type { Attempt, SignInMethod } from './attempt.js';

type TokenRow = typeof tokens.$inferSelect;
type TokenFields = Omit<typeof tokens.$inferInsert, 'secretHash'>;

export interface HeldToken {
  token: TokenRow;
  /** Null for a node's token. */
  user: UserRow | null;
}

export function newSecret(bits = randomBytes(32).toString('base64url')): string {
  return `wharf_${bits}`;
}

export function stateOf({ revokedAt, expiresAt }: TokenRow): Token['state'] {
  if (revokedAt) return 'revoked';
  return expiresAt && expiresAt <= new Date() ? 'expired' : 'active';
}

/** How a token that is not active has ended, as the rest of a sentence. */
export function endingOf({ revokedAt, expiresAt }: TokenRow): string {
  return revokedAt ? `was revoked at ${revokedAt.toISOString()}` : `expired at ${expiresAt?.toISOString()}`;
}

export function isFromSignIn({ origin }: TokenRow): boolean {
  return origin !== 'request' && origin !== 'home';
}

function isActive(): SQL | undefined {
  return and(isNull(tokens.revokedAt), or(isNull(tokens.expiresAt), gt(tokens.expiresAt, new Date())));
}

function presentToken(token: TokenRow, user: Actor): Token {
  return {
    id: token.id,
    user: user.name,
    label: token.label,
    origin: token.origin,
    readOnly: token.readOnly,
    accessKeyId: token.s3SecretHash ? accessKeyIdOf(token.id) : undefined,
    state: stateOf(token),
    createdAt: token.createdAt.toISOString(),
    expiresAt: token.expiresAt?.toISOString() ?? null,
    revokedAt: token.revokedAt?.toISOString() ?? null,
  };
}

const selectTokens = selectorOf(tokens);

async function findHeld(db: Db, condition: SQL): Promise<HeldToken | undefined> {
  const [token] = await selectTokens(db, condition);
  return token && { token, user: token.userId ? await getUser(db, token.userId) : null };
}

export function findToken(db: Db, id: string): Promise<HeldToken | undefined> {
  return findHeld(db, eq(tokens.id, id));
}

export function findTokenBySecret(db: Db, secret: string): Promise<HeldToken | undefined> {
  return findHeld(db, eq(tokens.secretHash, sha256Of(secret)));
}

export function listTokens(db: Db, user: Actor, page: PageRequest & { state: 'active' | 'any' }): Promise<Page<Token>> {
  const isWanted = and(eq(tokens.userId, user.id), page.state === 'active' ? isActive() : undefined);
  const present = (token: TokenRow): Token => presentToken(token, user);
  return newestFirst(tokens.position, page, present, (isAhead) =>
    db.select().from(tokens).where(and(isWanted, isAhead)),
  );
}

export async function recordTokenChange(tx: Db, actor: Actor | null, change: string, token: TokenRow): Promise<void> {
  const { id, userId, label, origin, readOnly, expiresAt } = token;
  if (!userId) return;
  const details = { change, token: id, label, origin, readOnly, expiresAt, ...(token.s3SecretHash && { s3: true }) };
  await recordEvent(tx, { type: 'CREDENTIAL_CHANGE', actor, subject: { type: 'user', id: userId }, details });
}

/** A secret has 256 random bits, so a quick hash protects it. A repeated request leaves the token as it is. */
export async function storeToken(
  db: Db,
  secret: string,
  fields: TokenFields,
): Promise<{ token: TokenRow; isNew: boolean }> {
  const secretHash = sha256Of(secret);
  const [added] = await db
    .insert(tokens)
    .values({ ...fields, secretHash })
    .onConflictDoNothing()
    .returning();
  const token = added ?? only(await selectTokens(db, eq(tokens.id, fields.id)));
  if (token.revokedAt || token.secretHash !== secretHash) throw notRepeatable('token', stateOf(token) !== 'active');
  return { token, isNew: added !== undefined };
}

export type WantedToken = Omit<TokenFields, 'origin'> & { expiresAt: Date; secret: string; madeWith: TokenRow };

/** Makes a token that someone has asked for with another. It checks no rights. */
export function issueToken(
  catalog: Catalog,
  actor: Actor,
  user: Actor,
  { secret, madeWith, ...fields }: WantedToken,
): Promise<NewToken> {
  // A token that could make a longer-lived one would never end. A fresh sign-in may, since that is what it is for.
  const latest = madeWith.origin === 'request' && user.id === madeWith.userId ? madeWith.expiresAt : null;
  const expiresAt = latest && latest < fields.expiresAt ? latest : fields.expiresAt;
  return transaction(catalog, async (tx) => {
    const { token, isNew } = await storeToken(tx, secret, { ...fields, origin: 'request', expiresAt, userId: user.id });
    if (isNew) await recordTokenChange(tx, actor, 'token-created', token);
    return { ...presentToken(token, user), token: secret, isShortened: expiresAt < fields.expiresAt || undefined };
  });
}

export function checkMaySignIn({ name, maxRole }: UserRow): void {
  if (maxRole === 'NO_ACCESS')
    throw new WharfError('unauthenticated', `The account ${name} is closed. Ask an administrator.`);
}

/** Call it in a transaction, once the user has proved who they are. */
export async function issueSignInToken(
  tx: Db,
  { settings, address }: Attempt,
  user: UserRow,
  method: SignInMethod,
  secret = newSecret(),
): Promise<NewToken> {
  checkMaySignIn(user);
  const expiresAt = new Date(Date.now() + settings.signInMs);
  const { token } = await storeToken(tx, secret, { id: newId(), userId: user.id, origin: method, expiresAt });
  const details = { method, address, token: token.id };
  await recordEvent(tx, { type: 'SIGN_IN', actor: user, subject: { type: 'user', id: user.id }, details });
  return { ...presentToken(token, user), token: secret };
}

/** Revokes the active tokens that meet all conditions. Call it in a transaction. */
export async function revokeTokens(tx: Db, actor: Actor | null, ...conditions: [SQL, ...SQL[]]): Promise<TokenRow[]> {
  const revoked = await tx
    .update(tokens)
    .set({ revokedAt: new Date() })
    .where(and(isActive(), ...conditions))
    .returning();
  for (const token of revoked) await recordTokenChange(tx, actor, 'token-revoked', token);
  return revoked;
}

/** Revoking a token that has ended changes nothing. */
function revokeToken(catalog: Catalog, actor: Actor, { id }: TokenRow): Promise<TokenRow> {
  return transaction(catalog, async (tx) => {
    await revokeTokens(tx, actor, eq(tokens.id, id));
    return only(await selectTokens(tx, eq(tokens.id, id)));
  });
}

export async function revokeTokenById(catalog: Catalog, actor: UserPrincipal, id: string): Promise<Token> {
  const { token, user } = (await findToken(catalog, tokenIdOfKey(id) ?? id)) ?? {};
  if (!token || !user || (user.id !== actor.id && !isAdministrator(actor)))
    throw new WharfError('not-found', `There is no token with the id ${quote(id)} that you may revoke.`);
  return presentToken(await revokeToken(catalog, actor, token), user);
}

/** Only a token that came of signing in ends with it. */
export async function signOut(catalog: Catalog, user: Actor, token: TokenRow): Promise<Token> {
  return presentToken(isFromSignIn(token) ? await revokeToken(catalog, user, token) : token, user);
}

/** For the sign-in form, where a token that someone has already becomes their session. */
export async function signInByToken(db: Db, secret: string): Promise<string> {
  const held = await findTokenBySecret(db, secret);
  if (held?.user && stateOf(held.token) === 'active') return secret;
  throw new WharfError('unauthenticated', 'That is no active token. With a password, give your user name too.');
}
