import { accepts } from 'hono/accepts';
import { deleteCookie, getCookie, setCookie } from 'hono/cookie';
import type { CookieOptions } from 'hono/utils/cookie';
import { signInByOidc } from '../../../../core/people/sign-in/oidc.js';
import { type Flow, newFlow, OpenIdProvider } from '../../../../core/people/sign-in/openid-provider.js';
import { WharfError } from '../../../../lib/errors.js';
import { API_ROOT } from '../../../../model/routes/contract.js';
import { OIDC_CALLBACK, OIDC_START, type oidcRoutes } from '../../../../model/routes/people/sign-in.js';
import { errorPage } from '../../../../web/error.js';
import { signedInPage } from '../../../../web/people/sign-in.js';
import type { ApiContext } from '../../../context.js';
import type { Call, Handlers } from '../../../route.js';
import { attempting, forbidCaching, settings } from './common.js';

const COOKIE = 'wharf_sign_in';
const FLOW_MINUTES = 15;

const configured = settings.oidc && new OpenIdProvider(settings.oidc);

/** Lax, as the provider sends the browser back from another site. The prefix keeps sibling hosts from setting it. */
function cookieOptions(publicUrl: string): CookieOptions {
  return { httpOnly: true, sameSite: 'Lax', path: '/', ...(publicUrl.startsWith('https:') && { prefix: 'host' }) };
}

function keepFlow(c: ApiContext, publicUrl: string, { state, nonce, verifier }: Flow): void {
  setCookie(c, COOKIE, [state, nonce, verifier].join('.'), { ...cookieOptions(publicUrl), maxAge: FLOW_MINUTES * 60 });
}

function takeFlow(c: ApiContext, publicUrl: string): Flow {
  const options = cookieOptions(publicUrl);
  const [state, nonce, verifier] = getCookie(c, COOKIE, options.prefix)?.split('.') ?? [];
  if (!state || !nonce || !verifier || state !== c.req.query('state')) {
    const reason = `This sign-in was not begun in this browser in the last ${FLOW_MINUTES} minutes, or is over.`;
    throw new WharfError('unauthenticated', `${reason} Begin again at ${publicUrl}${API_ROOT}${OIDC_START}`);
  }
  deleteCookie(c, COOKIE, options);
  return { state, nonce, verifier };
}

function wantsJson(c: ApiContext): boolean {
  const supports = ['text/html', 'application/json'];
  return accepts(c, { header: 'Accept', supports, default: 'text/html' }) === 'application/json';
}

/** Unlike the rest of the API these addresses are opened in a browser, so a refusal is a page there. */
function inBrowser(step: (call: Call<'anyone'>, provider: OpenIdProvider) => Promise<Response>) {
  return async (call: Call<'anyone'>): Promise<Response> => {
    const { c, services } = call;
    forbidCaching(c);
    c.res.headers.set('referrer-policy', 'no-referrer');
    try {
      if (!configured) throw new WharfError('not-found', 'Sign-in by OpenID Connect is not set up here.');
      return await step(call, configured);
    } catch (error) {
      if (!(error instanceof WharfError)) throw error;
      if (error.cause) services.log.warn({ err: error.cause }, error.message);
      if (!c.req.header('accept')?.includes('text/html') || wantsJson(c)) throw error;
      return errorPage(c, error);
    }
  };
}

export const oidcHandlers: Handlers<typeof oidcRoutes> = {
  startOidcSignIn: inBrowser(async ({ c, services: { publicUrl } }, provider) => {
    const flow = newFlow();
    const url = await provider.authorizationUrl(publicUrl + API_ROOT + OIDC_CALLBACK, flow);
    keepFlow(c, publicUrl, flow);
    return c.redirect(url);
  }),

  finishOidcSignIn: inBrowser(async (call, provider) => {
    const { c, services } = call;
    const { publicUrl, log } = services;
    const flow = takeFlow(c, publicUrl);
    const answer = new URL(publicUrl + API_ROOT + OIDC_CALLBACK + new URL(c.req.url).search);
    const token = await attempting(call, (attempt) => signInByOidc(attempt, { provider, answer, flow }, log));
    return wantsJson(c) ? c.json(token) : signedInPage(c, publicUrl, token);
  }),
};
