// Pages of other sites may read what anyone may read. Only the answer to a request without any credential is opened to
// them, so it holds nothing that their own server could not have fetched.

import type { MiddlewareHandler } from 'hono';
import { S3_BUCKET } from '../model/objects/s3-keys.js';
import { LINK_PARAMETER, SESSION_COOKIE } from '../model/people/sign-in.js';
import { API_ROOT } from '../model/routes/contract.js';
import type { ApiContext, ApiEnv } from './context.js';

const READING_DOORS = [
  `/${S3_BUCKET}(/|$)`,
  `${API_ROOT}/(objects|pids|search|openapi\\.json)(/|$)`,
  // The landing page, by id or PID. It gives the records and the Signposting links, and has no form token for a visitor.
  '/objects/[^/]+(/[^/]+/[^/]+)?$',
  '/(ark|doi|hdl)(:|%3a)',
  '/(oai|sitemap\\.xml)$',
];
const READING_PATH = new RegExp(`^(${READING_DOORS.join('|')})`, 'i');
const SECRET_PARAMETER = new RegExp(`^(${LINK_PARAMETER}|(x-amz-)?signature)$`, 'i');
/** Named one by one, since Chromium takes a wildcard to allow Authorization too. */
const HARMLESS_HEADER =
  /^(range|if-[a-z-]+|accept(-[a-z]+)?|cache-control|pragma|content-type|user-agent|x-requested-with|(x-amz|amz-sdk)-[a-z0-9-]+)$/;
const PREFLIGHT_SECONDS = 86_400;

function isReading(method: string | undefined): boolean {
  return method === 'GET' || method === 'HEAD';
}

/** Whether it is valid does not matter. A parameter's name may be percent-encoded, so the query is read as the routes read it. */
function hasCredential({ req, env: { incoming } }: ApiContext): boolean {
  const { authorization, cookie } = incoming.headers;
  if (authorization !== undefined || cookie?.includes(SESSION_COOKIE)) return true;
  return Boolean(incoming.url?.includes('?')) && Object.keys(req.query()).some((name) => SECRET_PARAMETER.test(name));
}

function answerPreflight(askedHeaders = ''): Response {
  const names = askedHeaders.split(',').map((name) => name.trim().toLowerCase());
  return new Response(null, {
    status: 204,
    headers: {
      'access-control-allow-origin': '*',
      'access-control-allow-methods': 'GET, HEAD',
      'access-control-allow-headers': names.filter((name) => HARMLESS_HEADER.test(name)).join(', '),
      'access-control-max-age': String(PREFLIGHT_SECONDS),
    },
  });
}

/** The answer does not depend on `Origin`, so that a shared cache can give the one that it has stored to any site. */
export const allowOtherSites: MiddlewareHandler<ApiEnv> = (c, next) => {
  const { incoming, outgoing } = c.env;
  const isPreflight = incoming.method === 'OPTIONS';
  const method = isPreflight ? incoming.headers['access-control-request-method'] : incoming.method;
  if (!isReading(method) || !READING_PATH.test(c.req.path)) return next();
  if (hasCredential(c)) {
    // S3 ignores cookies and lets caches keep an open file. This closed answer must not be the one that other sites get.
    outgoing.setHeader('vary', 'authorization, cookie');
    return next();
  }
  if (isPreflight) return Promise.resolve(answerPreflight(incoming.headers['access-control-request-headers']));
  // Set on Node's response, since files are written straight to it.
  outgoing.setHeader('access-control-allow-origin', '*');
  outgoing.setHeader('access-control-expose-headers', '*');
  return next();
};
