import { z } from 'zod';
import { Id, prose, Time, verbatim } from '../../lib/fields.js';
import { UserName } from './users.js';

const TokenOrigin = z.enum(['request', 'password', 'oidc', 'link', 'home']);
export type TokenOrigin = z.infer<typeof TokenOrigin>;

export const TokenRequest = z.strictObject({
  user: UserName.optional().describe('Whose token to make. Only an administrator may name someone else.'),
  readOnly: z.boolean().default(false),
  label: prose(200).optional().describe('What it is for.'),
  expires: verbatim(40).optional().describe('A duration such as 12h or 30d, a date (its start, in UTC), or a time.'),
});
export type TokenRequest = z.input<typeof TokenRequest>;

export const TokenFilter = z.object({
  user: UserName.optional().describe('Whose tokens. Only an administrator may name someone else.'),
  state: z.enum(['active', 'any']).default('active'),
});
export type TokenFilter = z.input<typeof TokenFilter>;

export const Token = z
  .object({
    id: Id,
    user: z.string(),
    label: z.string().nullable(),
    origin: TokenOrigin.describe('Made on request, by one of the kinds of sign-in, or by `wharf up`.'),
    readOnly: z.boolean(),
    state: z.enum(['active', 'expired', 'revoked']),
    createdAt: Time,
    expiresAt: Time.nullable(),
    revokedAt: Time.nullable(),
  })
  .meta({ id: 'Token' });
export type Token = z.infer<typeof Token>;

export const NewToken = Token.extend({ token: z.string().describe('Shown only here.') }).meta({ id: 'NewToken' });
export type NewToken = z.infer<typeof NewToken>;

export const SIGN_IN_LINK_PATH = '/sign-in/link';
/** For a link that is sent to someone. It asks first, so that a mail filter which opens it does not use it up. */
export const INVITATION_PATH = '/sign-in/invitation';

export const SignInLinkRequest = z.strictObject({
  expires: verbatim(40).default('1d').describe('A duration such as 12h or 7d, a date, or a time.'),
});
export type SignInLinkRequest = z.input<typeof SignInLinkRequest>;

export const SignInLink = z
  .object({ user: z.string(), url: z.string().describe('Shown only here. It signs one browser in.'), expiresAt: Time })
  .meta({ id: 'SignInLink' });
export type SignInLink = z.infer<typeof SignInLink>;

const Password = verbatim(1000);

export const SignInRequest = z.strictObject({ user: UserName, password: Password });
export type SignInRequest = z.input<typeof SignInRequest>;

export const PasswordRequest = z.strictObject({
  password: Password,
  current: Password.optional().describe('The present password, if there is one. An administrator may leave it out.'),
});
export type PasswordRequest = z.input<typeof PasswordRequest>;

export const PasswordState = z.object({ user: z.string(), hasPassword: z.boolean() }).meta({ id: 'PasswordState' });
export type PasswordState = z.infer<typeof PasswordState>;

/** The parameters are kept with each hash, so that new ones leave old passwords valid. */
export interface PasswordHash {
  scrypt: { N: number; r: number; p: number };
  /** In base64, as is the key. */
  salt: string;
  key: string;
}

export const SESSION_COOKIE = 'wharf_session';
/** Carries a reviewer link's secret in an address. */
export const LINK_PARAMETER = 'review';
