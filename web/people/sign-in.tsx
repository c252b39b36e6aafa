import type { Hono } from 'hono';
import { deleteCookie, getCookie, setCookie } from 'hono/cookie';
import type { CookieOptions } from 'hono/utils/cookie';
import { queryStringOf } from '../../client/http.js';
import { ERROR_STATUS, isBadInput, WharfError } from '../../lib/errors.js';
import { newId } from '../../lib/ids.js';
import { INVITATION_PATH, type NewToken, SESSION_COOKIE, SIGN_IN_LINK_PATH } from '../../model/people/sign-in.js';
import { API_ROOT } from '../../model/routes/contract.js';
import { page, type View } from '../kit/layout.js';
import { readForm } from '../kit/screen.js';
import { SignInForm } from '../kit/sign-in-form.js';
import type { PageContext, PageEnv, Site } from '../kit/site.js';
import { Visit } from '../kit/visit.js';

/** Where to go on to, while the browser is at the identity provider. */
const NEXT_COOKIE = 'wharf_next';
const NONCE_LENGTH = 32;

function cookieOptions(publicUrl: string): CookieOptions {
  return { httpOnly: true, sameSite: 'Lax', secure: publicUrl.startsWith('https:'), path: '/' };
}

function keepSignedIn(c: PageContext, publicUrl: string, token: string): void {
  setCookie(c, SESSION_COOKIE, token, cookieOptions(publicUrl));
}

/** Only an address on this site. */
function ownAddress(wanted = ''): string {
  return /^\/(?![/\\])[!-~]*$/.test(wanted) ? wanted : '/';
}

function signInView(next: string, user?: string): View {
  return { title: 'Sign in', content: <SignInForm next={next} user={user} />, isNarrow: true };
}

/** Signs the browser in and sends it on, or shows the form with the reason. */
async function signInWith(
  visit: Visit,
  next: string,
  user: string | undefined,
  token: () => Promise<string>,
): Promise<Response> {
  try {
    keepSignedIn(visit.c, visit.site.publicUrl, await token());
    return visit.c.redirect(next, 303);
  } catch (error) {
    if (!(error instanceof WharfError && isBadInput(error.code))) throw error;
    visit.refusal = error;
    return page(visit.c, { ...signInView(next, user), status: ERROR_STATUS[error.code] });
  }
}

async function takeForm(visit: Visit): Promise<Response> {
  const form = await readForm(visit);
  const { signIn } = visit.site;
  const [user, password] = [form.optional('user'), form.exact('password') ?? ''];
  return signInWith(visit, ownAddress(form.exact('next')), user, () =>
    user ? signIn.byPassword(visit.c, user, password) : signIn.byToken(password.trim()),
  );
}

async function takeLink(visit: Visit): Promise<Response> {
  // Only checks that the address exists, and so must not use it up.
  if (visit.c.req.method === 'HEAD') return visit.c.body(null);
  const { c, site } = visit;
  const sent = c.req.method === 'POST' ? new URLSearchParams((await site.readBody(c)).toString()).get('nonce') : null;
  const nonce = sent?.length === NONCE_LENGTH ? sent : undefined;
  return signInWith(visit, '/', undefined, () => site.signIn.byLink(c, c.req.query('code') ?? '', nonce));
}

async function takeSignOut(visit: Visit): Promise<Response> {
  const { c, client, user } = visit;
  await readForm(visit);
  if (user) await client.signIn.signOut();
  deleteCookie(c, SESSION_COOKIE, { path: '/' });
  return c.redirect('/', 303);
}

/** The end of a sign-in by OpenID Connect. One that did not begin on a page is for the command, which needs the token. */
export function signedInPage(
  c: PageContext,
  publicUrl: string,
  { user, token, expiresAt }: NewToken,
): Response | Promise<Response> {
  keepSignedIn(c, publicUrl, token);
  if (getCookie(c, NEXT_COOKIE)) return c.redirect(ownAddress(deleteCookie(c, NEXT_COOKIE, { path: '/' })), 303);
  const content = (
    <>
      <p>
        This browser is signed in, and can <a href="/">go on to the front page</a>. For the command, run this in a
        terminal:
      </p>
      <pre>wharf login {publicUrl}</pre>
      <p>Then paste this token. It is shown only once, and whoever has it can act as you.</p>
      <pre id="token">{token}</pre>
      <p class="faint">
        It expires at {expiresAt}. For one that lasts longer, use <code>wharf token create</code>.
      </p>
    </>
  );
  return page(c, { title: `Signed in as ${user}`, content, isNarrow: true, isSecret: true });
}

export function mountSignIn(app: Hono<PageEnv>, site: Site): void {
  app.get('/sign-in', async (c) => {
    const next = ownAddress(c.req.query('next'));
    return (await Visit.of(c, site)).user
      ? c.redirect(next === '/' ? '/account' : next, 303)
      : page(c, signInView(next));
  });
  app.get('/sign-in/institution', (c) => {
    setCookie(c, NEXT_COOKIE, ownAddress(c.req.query('next')), {
      ...cookieOptions(site.publicUrl),
      maxAge: 15 * 60,
    });
    return c.redirect(`${API_ROOT}/sign-in/oidc`, 303);
  });
  app.get(INVITATION_PATH, (c) => {
    const content = (
      <form method="post" action={SIGN_IN_LINK_PATH + queryStringOf({ code: c.req.query('code') })} class="card">
        <input type="hidden" name="nonce" value={newId(NONCE_LENGTH)} />
        <p>This link signs you in once. You can then set a password, under your name at the top.</p>
        <button type="submit" class="primary">
          Go on
        </button>
      </form>
    );
    return page(c, { title: 'Welcome', content, isNarrow: true, isSecret: true });
  });
  app.on(['GET', 'POST'], SIGN_IN_LINK_PATH, async (c) => takeLink(await Visit.of(c, site)));
  app.post('/sign-in', async (c) => takeForm(await Visit.of(c, site)));
  app.post('/sign-out', async (c) => takeSignOut(await Visit.of(c, site)));
}
