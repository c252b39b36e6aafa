// Pages read and change things through the handlers of the REST routes, called within the process. So both doors have
// the same validation, the same access rule and the same audit trail, and a page can change nothing that the API cannot.

import type { IncomingMessage } from 'node:http';
import { Readable } from 'node:stream';
import { Hono } from 'hono';
import { type Request as ApiRequest, problemOf, queryStringOf, readJson } from '../client/http.js';
import { WharfError } from '../lib/errors.js';
import { sha256Of } from '../lib/ids.js';
import { ARCHIVE_BEHIND, WARNING_HEADER } from '../model/operations/warnings.js';
import { API_ROOT } from '../model/routes/contract.js';
import { CONTRACTS } from '../model/routes/index.js';
import { PAGES_ROOT, pageRoutes } from '../model/routes/pages.js';
import type { Site } from '../web/kit/site.js';
import { vouchedFor } from './auth.js';
import type { ApiEnv, ApiServices } from './context.js';
import { checkRawPath, rawPathOf } from './request.js';
import { mountRoutes } from './route.js';
import { HANDLERS } from './routes/index.js';
import { pageHandlers } from './routes/pages.js';
import { settings as signInSettings } from './routes/people/sign-in/common.js';

function routesOf(services: ApiServices): Hono<ApiEnv> {
  const app = new Hono<ApiEnv>({ getPath: (_, options) => rawPathOf(options?.env?.incoming.url) });
  app.use((c, next) => {
    checkRawPath(c.req.path);
    return next();
  });
  mountRoutes(app, services, { ...CONTRACTS, ...pageRoutes }, { ...HANDLERS, ...pageHandlers });
  app.notFound(() => Promise.reject(new WharfError('invalid-request', 'A name that this needs is missing.')));
  app.onError((error) => Promise.reject(error));
  return app;
}

function asMessage(bytes: Uint8Array, fields: Partial<IncomingMessage>): IncomingMessage {
  return Object.assign(Readable.from([bytes]), { complete: true }, fields) as IncomingMessage;
}

export function ownApi(services: ApiServices): Site['senderFor'] {
  let routes: Hono<ApiEnv> | undefined;
  return (c, { principal, session }, { submission, onWarning } = {}) => {
    return async (request: ApiRequest, read = readJson) => {
      const { method = 'GET', path, query, json, body } = request;
      const url = API_ROOT + path + queryStringOf(query);
      const bytes = body instanceof Uint8Array ? body : Buffer.from(JSON.stringify(json) ?? '');
      const headers = new Headers(typeof request.headers === 'function' ? await request.headers() : request.headers);
      if (session) headers.set('authorization', `Bearer ${session}`);
      if (submission && headers.has('idempotency-key'))
        headers.set('idempotency-key', sha256Of(`${submission} ${url} ${JSON.stringify(json)}`));
      // The throttling of passwords goes by the visitor's address.
      for (const [name, value] of c.req.raw.headers)
        if (name === signInSettings.addressHeader?.toLowerCase()) headers.set(name, value);
      const incoming = asMessage(bytes, { url, socket: c.env.incoming.socket, headers: Object.fromEntries(headers) });
      if (path.startsWith(PAGES_ROOT)) vouchedFor.set(incoming, principal);
      routes ??= routesOf(services);
      const response = await routes.fetch(new Request(`http://api${url}`, { method, headers }), {
        incoming,
        outgoing: c.env.outgoing,
      });
      const answer = asMessage(new Uint8Array(await response.arrayBuffer()), {
        statusCode: response.status,
        headers: Object.fromEntries(response.headers),
      });
      if (!response.ok) throw await problemOf(answer);
      if (response.headers.has(WARNING_HEADER)) onWarning?.(ARCHIVE_BEHIND);
      return read(answer);
    };
  };
}
