import * as openid from 'openid-client';
import { messageOf, WharfError } from '../../../lib/errors.js';
import { verbatim } from '../../../lib/fields.js';
import type { Claims } from './claims.js';
import type { Identity } from './identities.js';
import type { OidcSettings } from './settings.js';

const TIMEOUT_SECONDS = 10;
const Subject = verbatim(255).min(1);

/** The secrets of one sign-in. Only the browser that began it keeps them. */
export interface Flow {
  state: string;
  nonce: string;
  verifier: string;
}

export function newFlow(): Flow {
  return { state: openid.randomState(), nonce: openid.randomNonce(), verifier: openid.randomPKCECodeVerifier() };
}

function clientAuthentication(secret: string | undefined): openid.ClientAuth {
  if (!secret) return openid.None();
  return (server, ...request) => {
    const takesBasic = server.token_endpoint_auth_methods_supported?.includes('client_secret_basic') ?? true;
    return (takesBasic ? openid.ClientSecretBasic : openid.ClientSecretPost)(secret)(server, ...request);
  };
}

/** OAuth's error code, where there is one. The text beside it is not shown, since anyone can put it in a link. */
function reasonOf(error: unknown): string {
  const code = error instanceof Error && 'error' in error ? String(error.error) : '';
  return /^\w{1,50}$/.test(code) ? code : messageOf(error);
}

/** The provider is first contacted when someone signs in, so that the server starts without it. */
export class OpenIdProvider {
  #configuration: Promise<openid.Configuration> | undefined;

  constructor(readonly settings: OidcSettings) {}

  #discover(): Promise<openid.Configuration> {
    const { issuer, clientId, clientSecret } = this.settings;
    const url = new URL(issuer);
    const execute = [openid.enableNonRepudiationChecks];
    // The settings admit plain http only on loopback.
    if (url.protocol === 'http:') execute.push(openid.allowInsecureRequests);
    this.#configuration ??= openid
      .discovery(url, clientId, undefined, clientAuthentication(clientSecret), { execute, timeout: TIMEOUT_SECONDS })
      .catch((cause) => {
        this.#configuration = undefined;
        const message = `The identity provider ${issuer} cannot be used (${messageOf(cause)}). Try again later.`;
        throw new WharfError('unavailable', message, { cause });
      });
    return this.#configuration;
  }

  async authorizationUrl(callbackUrl: string, { state, nonce, verifier }: Flow): Promise<URL> {
    return openid.buildAuthorizationUrl(await this.#discover(), {
      redirect_uri: callbackUrl,
      scope: this.settings.scopes.join(' '),
      state,
      nonce,
      code_challenge: await openid.calculatePKCECodeChallenge(verifier),
      code_challenge_method: 'S256',
    });
  }

  /** `answer` is the callback's address with the query that the provider gave it. */
  async identify(answer: URL, { state, nonce, verifier }: Flow): Promise<Identity & { claims: Claims }> {
    const configuration = await this.#discover();
    try {
      const checks = { expectedState: state, expectedNonce: nonce, pkceCodeVerifier: verifier, idTokenExpected: true };
      const granted = await openid.authorizationCodeGrant(configuration, answer, checks);
      const asserted = granted.claims();
      const subject = Subject.safeParse(asserted?.sub).data;
      if (!asserted || !subject) throw new Error('the ID token has no usable subject');
      // Some providers put names and groups in the ID token, and others only here.
      const more = configuration.serverMetadata().userinfo_endpoint
        ? await openid.fetchUserInfo(configuration, granted.access_token, subject)
        : {};
      return { issuer: asserted.iss, subject, claims: { ...asserted, ...more } };
    } catch (cause) {
      const message = `The identity provider did not confirm who you are (${reasonOf(cause)}). Sign in again.`;
      throw new WharfError('unauthenticated', message, { cause });
    }
  }
}
