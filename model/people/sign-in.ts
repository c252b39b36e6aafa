import { z } from 'zod';
import { Id, prose, Time, verbatim } from '../../lib/fields.js';
import { shellWord } from '../../lib/paths.js';
import { UserName } from './users.js';

const TokenOrigin = z.enum(['request', 'password', 'oidc', 'link', 'home']);
export type TokenOrigin = z.infer<typeof TokenOrigin>;

export const TokenRequest = z.strictObject({
  user: UserName.optional().describe('Whose token to make. Only an administrator may name someone else.'),
  readOnly: z.boolean().default(false),
  s3: z.boolean().optional().describe('Make it a key for S3 clients too. Such a token is read-only.'),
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
    accessKeyId: z.string().optional().describe('Only for an S3 key.'),
    state: z.enum(['active', 'expired', 'revoked']),
    createdAt: Time,
    expiresAt: Time.nullable(),
    revokedAt: Time.nullable(),
  })
  .meta({ id: 'Token' });
export type Token = z.infer<typeof Token>;

export const NewToken = Token.extend({
  token: z.string().describe('Shown only here.'),
  isShortened: z.boolean().optional().describe('It ends sooner than was asked, with the token that made it.'),
  secretAccessKey: z.string().optional().describe('Only for an S3 key, as are the next two. Shown only here.'),
  endpoint: z.string().optional(),
  bucket: z.string().optional(),
}).meta({ id: 'NewToken' });
export type NewToken = z.infer<typeof NewToken>;

export const SHORTENED =
  'It ends sooner than you asked, since it cannot outlive the token that you came with. A fresh sign-in can make a longer one.';

const ACCESS_KEY_PREFIX = 'WHARF';

export function accessKeyIdOf(tokenId: string): string {
  return ACCESS_KEY_PREFIX + tokenId.toUpperCase();
}

export function tokenIdOfKey(accessKeyId: string): string | undefined {
  const rest = accessKeyId.slice(ACCESS_KEY_PREFIX.length).toLowerCase();
  return /^\w+$/.test(rest) && accessKeyIdOf(rest) === accessKeyId ? rest : undefined;
}

/** Lines for a shell, after which S3 clients find the key by themselves. */
export function keyExports({ accessKeyId = '', secretAccessKey = '', endpoint = '' }: NewToken): string[] {
  const variables = {
    AWS_ACCESS_KEY_ID: accessKeyId,
    AWS_SECRET_ACCESS_KEY: secretAccessKey,
    AWS_ENDPOINT_URL: endpoint,
  };
  return Object.entries(variables).map(([name, value]) => `export ${name}=${shellWord(value)}`);
}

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
