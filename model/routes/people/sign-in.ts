import {
  NewToken,
  PasswordRequest,
  PasswordState,
  SignInLink,
  SignInLinkRequest,
  SignInRequest,
  Token,
  TokenFilter,
  TokenRequest,
} from '../../people/sign-in.js';
import { type Contracts, pageQuery, pageSchema } from '../contract.js';

export const OIDC_START = '/sign-in/oidc';
export const OIDC_CALLBACK = `${OIDC_START}/callback`;

export const signInLinkRoutes = {
  createSignInLink: {
    method: 'POST',
    path: '/users/{user}/sign-in-links',
    summary: 'Make a link that signs a browser in, once',
    description: "It ends the user's earlier link. The body is optional.",
    audience: 'administrator',
    creates: true,
    body: SignInLinkRequest,
    status: 201,
    response: SignInLink,
  },
} as const satisfies Contracts;

export const oidcRoutes = {
  startOidcSignIn: {
    method: 'GET',
    path: OIDC_START,
    summary: 'Sign in with OpenID Connect',
    description: 'Open it in a browser. It sets a cookie, and answers 302 with the address of the identity provider.',
    audience: 'anyone',
    status: 302,
    response: '',
  },
  finishOidcSignIn: {
    method: 'GET',
    path: OIDC_CALLBACK,
    summary: 'Come back from the identity provider',
    description: 'Shows a short-lived token. With "Accept: application/json" it answers as a sign-in by password does.',
    audience: 'anyone',
    response: 'text/html',
    otherTypes: ['application/json'],
  },
} as const satisfies Contracts;

export const passwordRoutes = {
  signIn: {
    method: 'POST',
    path: '/sign-in',
    summary: 'Sign in with a password',
    description: 'Gives a short-lived token. After too many failures the answer is 429, with Retry-After.',
    audience: 'anyone',
    body: SignInRequest,
    response: NewToken,
  },
  setPassword: {
    method: 'PUT',
    path: '/users/{user}/password',
    summary: 'Set a password',
    description: "Your own. An administrator may set anyone's. Other sign-ins with the old password end.",
    audience: 'user',
    creates: true,
    body: PasswordRequest,
    response: PasswordState,
  },
  removePassword: {
    method: 'DELETE',
    path: '/users/{user}/password',
    summary: 'Remove a password',
    description: 'For administrators. Sign-ins with it end.',
    audience: 'administrator',
    response: PasswordState,
  },
} as const satisfies Contracts;

export const tokenRoutes = {
  signOut: {
    method: 'POST',
    path: '/sign-out',
    summary: 'Sign out',
    description: "Revokes the request's token if a sign-in gave it. Any other may be in use elsewhere, and stays.",
    audience: 'user',
    onlyReads: true,
    response: Token,
  },
  createToken: {
    method: 'POST',
    path: '/tokens',
    summary: 'Make a token',
    description:
      'Only its hash is stored. A repetition under one Idempotency-Key, by the same token, gives the same secret.',
    audience: 'user',
    creates: true,
    body: TokenRequest,
    status: 201,
    response: NewToken,
  },
  listTokens: {
    method: 'GET',
    path: '/tokens',
    summary: 'List your tokens, newest first',
    audience: 'user',
    query: pageQuery(100, 1000).extend(TokenFilter.shape),
    response: pageSchema(Token),
  },
  revokeToken: {
    method: 'DELETE',
    path: '/tokens/{id}',
    summary: 'Revoke a token',
    description: "Your own. An administrator may revoke any user's. An S3 key can also be named by its access key id.",
    audience: 'user',
    response: Token,
  },
} as const satisfies Contracts;
