import { findTokenBySecret, stateOf } from '../core/catalog/tokens.js';
import { WharfError } from '../core/model/errors.js';
import { SignInRequest } from '../core/model/sign-in.js';
import { validated } from '../core/model/text.js';
import { signInByLink } from '../core/sign-in/links.js';
import { signInByPassword } from '../core/sign-in/passwords.js';
import { authenticate, secretOf } from './auth.js';
import type { ApiServices } from './context.js';
import { type OpenApiDocument, openApiDocument } from './openapi.js';
import { ownApi } from './own-api.js';
import type { Site } from './pages/kit/site.js';
import { readSmallBody } from './request.js';
import { attempting, settings as signInSettings } from './routes/sign-in/common.js';

export function siteOf(services: ApiServices): Site {
  const { catalog, publicUrl, settings, log } = services;
  // Few ask for it, and making it is a tenth of the API's start.
  let document: OpenApiDocument | undefined;
  return {
    publicUrl,
    repositoryName: settings.repositoryName,
    deletionGraceMs: settings.deletionGraceMs,
    hasTus: settings.accessPoints.includes('tus'),
    hasOidc: Boolean(signInSettings.oidc),
    openApiDocument: () => (document ??= openApiDocument(publicUrl)),
    logFault: (message, err) => log.error({ err }, message),
    async visitorOf(c) {
      const principal = await authenticate(catalog, c, true, { isForm: true });
      return { principal, session: principal.type === 'user' ? secretOf(c, true) : undefined };
    },
    clientFor: ownApi(services),
    readBody: readSmallBody,
    signIn: {
      byPassword: (c, user, password) =>
        attempting({ c, services }, async (attempt) => {
          return (await signInByPassword(attempt, validated(SignInRequest, { user, password }))).token;
        }),
      byLink: (c, code, nonce) => attempting({ c, services }, (attempt) => signInByLink(attempt, code, nonce)),
      async byToken(token) {
        const held = await findTokenBySecret(catalog, token);
        if (held?.user && stateOf(held.token) === 'active') return token;
        throw new WharfError('unauthenticated', 'That is no active token. With a password, give your user name too.');
      },
    },
  };
}
