import { Hono } from 'hono';
import type { Readiness } from '../core/monitoring/readiness.js';
import { ERROR_STATUS, toWharfError, WharfError } from '../lib/errors.js';
import { quote } from '../lib/paths.js';
import { API_ROOT } from '../model/routes/contract.js';
import { CONTRACTS } from '../model/routes/index.js';
import { errorPage } from '../web/error.js';
import { mountPages } from '../web/index.js';
import type { Site } from '../web/kit/site.js';
import { Visit } from '../web/kit/visit.js';
import { mountBesidePages } from './beside-pages.js';
import type { ApiContext, ApiEnv, ApiServices } from './context.js';
import { allowOtherSites } from './cors.js';
import { mountDav } from './dav/index.js';
import { mountMonitoring, observeRequests, operationOf } from './monitoring.js';
import { problemResponse } from './problem.js';
import { limitRate, requestCounter } from './rate-limit.js';
import { checkRawPath, rawPathOf } from './request.js';
import { mountRoutes } from './route.js';
import { HANDLERS } from './routes/index.js';
import { mountTus } from './routes/transfers/tus.js';
import { s3Refusal } from './s3/answers.js';
import { serveS3 } from './s3/index.js';
import { isForS3 } from './s3/request.js';
import { siteOf } from './site.js';
import { limitSize } from './size-limits.js';

/** Pages link to downloads and exports below /api/. Some programs name HTML too, but not first and as a browser does. */
function wantsPage({ req }: ApiContext): boolean {
  const accepted = req.header('accept') ?? '';
  if (!req.path.startsWith('/api/')) return accepted.includes('text/html');
  return req.method === 'GET' && /^text\/html($|, ?(application\/xhtml|\*\/\*))/.test(accepted);
}

async function respondToError(c: ApiContext, services: ApiServices, site: Site, cause: unknown): Promise<Response> {
  const error = toWharfError(cause);
  if (ERROR_STATUS[error.code] >= 500)
    services.log.error({ err: cause, path: c.req.path, operation: operationOf(c) }, error.message);
  if (isForS3(c)) return s3Refusal(error);
  if (!wantsPage(c)) return problemResponse(error);
  // The page's menu shows who is signed in.
  if (c.req.path.startsWith('/api/')) await Visit.of(c, site).catch(() => undefined);
  return errorPage(c, error);
}

export function createApp(services: ApiServices, readiness: Readiness): Hono<ApiEnv> {
  const app = new Hono<ApiEnv>({ getPath: (_, options) => rawPathOf(options?.env?.incoming.url) });
  app.use(observeRequests(services));
  app.use(allowOtherSites);
  app.use((c, next) => {
    checkRawPath(c.req.path);
    c.header('x-content-type-options', 'nosniff');
    return next();
  });

  mountMonitoring(app, services, readiness);
  const countRequest = requestCounter();
  app.use(serveS3(services, countRequest), limitRate(services, countRequest), limitSize(services));
  const site = siteOf(services);
  app.get(`${API_ROOT}/openapi.json`, (c) => c.json(site.openApiDocument()));
  mountTus(app, services);
  mountDav(app, services);
  mountRoutes(app, services, CONTRACTS, HANDLERS);
  mountBesidePages(app, services, site);
  mountPages(app, site);

  app.notFound((c) =>
    respondToError(c, services, site, new WharfError('not-found', `There is nothing at ${quote(c.req.path)}.`)),
  );
  app.onError((error, c) => respondToError(c, services, site, error));
  return app;
}
