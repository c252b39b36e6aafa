import { createServer } from 'node:http';
import { getRequestListener } from '@hono/node-server';
import { Hono } from 'hono';
import { z } from 'zod';
import { answerWithMetrics, measureProcess } from '../core/monitoring/metrics.js';
import type { Readiness } from '../core/monitoring/readiness.js';
import { parseSettings } from '../core/settings/settings.js';
import { messageOf, WharfError } from '../lib/errors.js';
import type { Logger } from '../lib/processes/log.js';
import { LOOPBACK, listen } from '../lib/processes/ports.js';

const Address = z.string().regex(/^(.+:)?\d{1,5}$/, 'must be a port, or an address and a port like 0.0.0.0:9464');

/** A worker or node listens only if its setting names a port. */
export async function serveMonitor(name: 'worker' | 'node', readiness: Readiness, log: Logger): Promise<void> {
  const setting = `WHARF_${name.toUpperCase()}_MONITOR`;
  const address = parseSettings(z.object({ [setting]: Address.optional() }))[setting];
  if (!address) return;
  measureProcess(name, readiness);
  const app = new Hono()
    .get('/healthz', (c) => c.json({ status: 'ok' }))
    .get('/readyz', (c) => readiness.answer(c.req.query('exclude')))
    .get('/metrics', answerWithMetrics);
  const server = createServer(getRequestListener(app.fetch, { overrideGlobalObjects: false }));
  const [, host = LOOPBACK, port] = /^(?:\[?(.+?)\]?:)?(\d+)$/.exec(address) ?? [];
  const { url } = await listen(server, host, Number(port)).catch((error) => {
    throw new WharfError('cannot-start', messageOf(error).replace('--port', setting));
  });
  log.info(`Probes and metrics are at ${url}`);
}
