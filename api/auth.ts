import { getCookie } from 'hono/cookie';
import type { Db } from '../core/db/connection.js';
import { checkMaySignIn, endingOf, findTokenBySecret, type HeldToken, stateOf } from '../core/people/sign-in/tokens.js';
import { principalOf } from '../core/people/users.js';
import { linkBySecret } from '../core/publishing/reviewer-links.js';
import { systemCode, WharfError } from '../lib/errors.js';
import type { Principal } from '../model/people/roles.js';
import { LINK_PARAMETER, SESSION_COOKIE } from '../model/people/sign-in.js';
import { FORM_TOKEN_HEADER, formTokenOf, isSameSecret } from '../web/kit/cross-site.js';
import type { ApiContext } from './context.js';

export const LINK_PREFIX = 'review_';

/** A browser also sends its cookie for other sites, so a change needs a page's token too. A form's is checked with the form. */
function sessionOf(c: ApiContext, isForm: boolean): string | undefined {
  const session = getCookie(c, SESSION_COOKIE);
  if (!session || isForm || ['GET', 'HEAD'].includes(c.req.method)) return session;
  return isSameSecret(c.req.header(FORM_TOKEN_HEADER) ?? '', formTokenOf(session)) ? session : undefined;
}

/** Basic is only for WebDAV, since a browser would send a remembered password for other sites too. */
export function secretOf(c: ApiContext, isForm = false): string | undefined {
  const header = c.req.header('authorization');
  if (header === undefined) return c.req.query(LINK_PARAMETER) ?? sessionOf(c, isForm);
  const [, scheme, value = ''] = /^(Bearer|Basic) +(\S+)$/i.exec(header) ?? [];
  if (scheme?.toLowerCase() !== 'basic') return value;
  return /^\/dav(\/|$)/.test(c.req.path) ? Buffer.from(value, 'base64').toString().split(':').at(-1) : '';
}

const lookUps = new WeakMap<ApiContext, Promise<HeldToken | undefined>>();

/** The rate limit and the route share one look-up. A request has at most one secret, though not each use may count it. */
async function lookUpToken(db: Db, c: ApiContext, isForm: boolean): Promise<HeldToken | undefined> {
  const secret = secretOf(c, isForm);
  if (!secret) return undefined;
  const found = lookUps.get(c) ?? findTokenBySecret(db, secret);
  lookUps.set(c, found);
  return found;
}

/** Whom a request counts against. Undefined for whatever reason there is nobody; it is for the route to say why. */
export async function activeTokenOf(db: Db, c: ApiContext): Promise<HeldToken | undefined> {
  const held = await lookUpToken(db, c, true).catch(() => undefined);
  return held && stateOf(held.token) === 'active' ? held : undefined;
}

/** The token that a request carries, which has to be active. */
export async function tokenOf(db: Db, c: ApiContext, isForm = false): Promise<HeldToken> {
  const refuse = (reason: string): WharfError => new WharfError('unauthenticated', `The token ${reason}.`);
  const held = await lookUpToken(db, c, isForm);
  if (!held) throw refuse('is not valid here. Send it as "Authorization: Bearer TOKEN"');
  if (held.user) checkMaySignIn(held.user);
  if (stateOf(held.token) === 'active') return held;
  throw refuse(`${endingOf(held.token)}. Sign in again, or use another`);
}

/** Requests made within the process, for someone who has been looked up already. */
export const vouchedFor = new WeakMap<object, Principal>();

/** A reviewer link counts only where `forReviewers` is set, so that no other route can give away what it hides. */
export async function authenticate(
  db: Db,
  c: ApiContext,
  { forReviewers = false, isForm = false } = {},
): Promise<Principal> {
  const vouched = vouchedFor.get(c.env.incoming);
  if (vouched) return vouched;
  const secret = secretOf(c, isForm);
  if (secret === undefined) return { type: 'anonymous' };
  const isInAddress = c.req.header('authorization') === undefined && c.req.query(LINK_PARAMETER) !== undefined;
  if (isInAddress || secret.startsWith(LINK_PREFIX))
    return { type: 'anonymous', link: forReviewers ? await linkBySecret(db, secret) : undefined };
  const held = await tokenOf(db, c, isForm).catch((error) => {
    // A visitor whose sign-in has ended can still read what is public.
    if (c.req.header('authorization') !== undefined || systemCode(error) !== 'unauthenticated') throw error;
  });
  if (!held) return { type: 'anonymous' };
  const { token, user } = held;
  return user ? principalOf(user, token.readOnly) : { type: 'node', environment: token.environment ?? '' };
}
