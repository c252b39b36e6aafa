import { signInByLink } from '../core/people/sign-in/links.js';
import { signInByPassword } from '../core/people/sign-in/passwords.js';
import { signInByToken } from '../core/people/sign-in/tokens.js';
import { validated } from '../lib/fields.js';
import { SignInRequest } from '../model/people/sign-in.js';
import type { Site } from '../web/kit/site.js';
import { authenticate, secretOf } from './auth.js';
import type { ApiServices } from './context.js';
import { type OpenApiDocument, openApiDocument } from './openapi.js';
import { ownApi } from './own-api.js';
import { readSmallBody } from './request.js';
import { attempting, settings as signInSettings } from './routes/people/sign-in/common.js';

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
      const principal = await authenticate(catalog, c, { forReviewers: true, isForm: true });
      return { principal, session: principal.type === 'user' ? secretOf(c, true) : undefined };
    },
    senderFor: ownApi(services),
    readBody: readSmallBody,
    signIn: {
      byPassword: (c, user, password) =>
        attempting({ c, services }, async (attempt) => {
          return (await signInByPassword(attempt, validated(SignInRequest, { user, password }))).token;
        }),
      byLink: (c, code, nonce) => attempting({ c, services }, (attempt) => signInByLink(attempt, code, nonce)),
      byToken: (token) => signInByToken(catalog, token),
    },
  };
}
