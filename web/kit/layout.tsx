import { html } from 'hono/html';
import { type Child, createContext, useContext } from 'hono/jsx';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import { queryStringOf } from '../../client/http.js';
import { isAtOrBelow } from '../../lib/paths.js';
import { VERSION } from '../../lib/version.js';
import { LINK_PARAMETER } from '../../model/people/sign-in.js';
import { API_ROOT } from '../../model/routes/contract.js';
import { assetAddress } from './assets.js';
import type { PageContext } from './site.js';
import { Visit } from './visit.js';
import { withoutCommand } from './words.js';

export const REFERENCE_PATH = `${API_ROOT}/docs`;

const POLICY = [
  "default-src 'none'",
  ...['style', 'script', 'img', 'connect', 'frame'].map((kind) => `${kind}-src 'self'`),
  "base-uri 'none'",
  "form-action 'self'",
  "frame-ancestors 'none'",
].join('; ');

/** The script that gives each block of `lines` a button. */
export const COPYING = 'copying.js';

export interface View {
  title: string;
  content: Child;
  /** In place of the title alone. It has to hold the h1. */
  heading?: Child;
  status?: ContentfulStatusCode;
  head?: Child;
  /** Its name among the assets. */
  script?: string;
  isNarrow?: boolean;
  isSecret?: boolean;
}

const Visiting = createContext<Visit | undefined>(undefined);

/** Components are synchronous, so each sees the visit that it is rendered for. */
export function useVisit(): Visit | undefined {
  return useContext(Visiting);
}

function Menu({ visit }: { visit: Visit | undefined }) {
  const links: [string, string][] = [
    ['Search', '/search'],
    ['Browse', '/browse'],
  ];
  if (visit?.user)
    links.push(
      ['Deposit', '/deposit'],
      ['Run', '/run'],
      ['Operations', '/operations'],
      ['Reviews', '/reviews'],
      ['Groups', '/groups'],
    );
  if (visit?.isAdministrator) links.push(['Administer', '/admin']);
  const path = visit?.c.req.path ?? '';
  const back =
    path.startsWith('/sign-in') || path === '/' || visit?.c.req.query(LINK_PARAMETER) ? undefined : visit?.address;
  return (
    <>
      <nav aria-label="Site">
        {links.map(([text, href]) => (
          <a href={href} aria-current={isAtOrBelow(path, href) ? 'page' : undefined}>
            {text}
          </a>
        ))}
      </nav>
      <a class="account" href={visit?.user ? '/account' : `/sign-in${queryStringOf({ next: back })}`}>
        {visit?.user?.name ?? 'Sign in'}
      </a>
    </>
  );
}

export async function page(
  c: PageContext,
  { title, content, heading, status = 200, head, script, isNarrow, isSecret }: View,
): Promise<Response> {
  const visit = Visit.ifKnown(c);
  const site = visit?.site.repositoryName ?? 'Datawharf';
  const [note, warning] = [visit?.takeNote(), visit?.warning ?? visit?.takeNote('warning')];
  const document = (
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>{title === site ? site : `${title} · ${site}`}</title>
        <link rel="icon" href={assetAddress('icon.svg')} />
        <link rel="stylesheet" href={assetAddress('style.css')} />
        {script && <script type="module" src={assetAddress(script)} />}
        {visit?.secret && <script type="module" src={assetAddress(COPYING)} />}
        {head}
      </head>
      <body>
        <a class="skip" href="#main">
          Skip to the content
        </a>
        <header class="site">
          <a class="brand" href="/">
            <img src={assetAddress('icon.svg')} alt="" width="28" height="28" />
            {site}
          </a>
          <Menu visit={visit} />
        </header>
        <main id="main" class={isNarrow ? 'narrow' : undefined}>
          {heading ?? <h1>{title}</h1>}
          {note && (
            <p class="notice good exact" role="status">
              {note}
            </p>
          )}
          {warning && (
            <p class="notice warn" role="status">
              {warning}
            </p>
          )}
          {visit?.refusal && (
            <p class="notice bad exact" role="alert" id="refusal">
              {withoutCommand(visit.refusal.message)}
            </p>
          )}
          {visit?.secret && (
            <div class="notice good" role="status">
              {visit.secret}
            </div>
          )}
          {visit?.reply}
          {content}
        </main>
        <footer class="site">
          <span>Datawharf {VERSION}</span>
          <a href={REFERENCE_PATH}>API</a>
          <a href="/oai?verb=Identify">OAI-PMH</a>
        </footer>
      </body>
    </html>
  );
  return c.html(html`<!doctype html>${<Visiting.Provider value={visit}>{document}</Visiting.Provider>}`, status, {
    'content-security-policy': POLICY,
    'referrer-policy': 'same-origin',
    'cache-control': isSecret || visit?.secret ? 'no-store' : 'private, no-cache',
  });
}
