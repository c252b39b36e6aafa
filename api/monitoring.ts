import type { Hono, MiddlewareHandler } from 'hono';
import { routePath } from 'hono/route';
import { Counter, Gauge, Histogram } from 'prom-client';
import { measureInstallation } from '../core/monitoring/installation-metrics.js';
import { answerWithMetrics, measureProcess } from '../core/monitoring/metrics.js';
import { checkCatalog, type Readiness } from '../core/monitoring/readiness.js';
import { WharfError } from '../lib/errors.js';
import { exists } from '../lib/files/files.js';
import { S3_BUCKET } from '../model/objects/s3-keys.js';
import type { ApiContext, ApiEnv, ApiServices } from './context.js';
import { problemResponse } from './problem.js';
import { isForS3 } from './s3/request.js';

const OPERATION_IN_PATH =
  /^\/(?:api\/v1|dav)\/(?:operations|ingests|downloads|tasks|publications|verifications)\/([0-9a-z]{16})(?:\/|$)/;
/** As proxies write it: the client left before it had an answer. */
const CLIENT_LEFT = 499;

export function operationOf(c: ApiContext): string | undefined {
  return OPERATION_IN_PATH.exec(c.req.path)?.[1];
}

/** The pattern and never the path, which holds ids and names, and has no end of values. */
function routeOf(c: ApiContext): string {
  const pattern = routePath(c).replace(/\{.*?\}/g, '');
  if (!pattern.endsWith('*')) return pattern;
  if (isForS3(c)) return `/${S3_BUCKET}`;
  return /^\/dav(\/|$)/.test(c.req.path) ? '/dav' : 'other';
}

/** Counts and logs each request, once its answer has been sent. The query is left out, since it may hold a secret. */
export function observeRequests({ log }: ApiServices): MiddlewareHandler<ApiEnv> {
  const answered = new Counter({
    name: 'wharf_http_requests_total',
    help: 'The requests that this API has answered.',
    labelNames: ['method', 'route', 'status'],
  });
  const durations = new Histogram({
    name: 'wharf_http_request_duration_seconds',
    help: 'The time until the last byte of the answer.',
    labelNames: ['route'],
    buckets: [0.005, 0.025, 0.1, 0.5, 2.5, 10, 60],
  });
  const underWay = new Gauge({ name: 'wharf_http_requests_in_flight', help: 'The requests that are under way.' });

  return async (c, next) => {
    const { outgoing } = c.env;
    const stopTimer = durations.startTimer();
    let created: string | undefined;
    underWay.inc();
    outgoing.once('close', () => {
      const [{ method, path }, route] = [c.req, routeOf(c)];
      const status = outgoing.headersSent ? outgoing.statusCode : CLIENT_LEFT;
      const ms = Math.round(1000 * stopTimer({ route }));
      underWay.dec();
      answered.inc({ method, route, status });
      if (created) log.info({ operation: created, method, path, status, ms }, 'An operation was asked for');
      else log.debug({ operation: operationOf(c), method, path, status, ms }, 'A request has ended');
    });
    await next();
    if (c.req.method === 'POST' && !operationOf(c))
      created = OPERATION_IN_PATH.exec(c.res.headers.get('location') ?? '')?.[1];
  };
}

/** `wharf up` names a file in WHARF_READY_FILE, which it writes once all of its processes are ready. */
export function mountMonitoring(app: Hono<ApiEnv>, services: ApiServices, readiness: Readiness): void {
  const readyFile = process.env.WHARF_READY_FILE;
  const onceStarted: MiddlewareHandler<ApiEnv> = async (_, next) =>
    readyFile && !(await exists(readyFile))
      ? problemResponse(new WharfError('unavailable', 'Datawharf is starting.'))
      : next();
  measureProcess('api', readiness);
  measureInstallation(services);
  app.get('/healthz', onceStarted, async (c) => {
    await checkCatalog(services.catalog);
    return c.json({ status: 'ok' });
  });
  app.get('/readyz', onceStarted, (c) => readiness.answer(c.req.query('exclude')));
  app.get('/metrics', answerWithMetrics);
}
