import { once, setMaxListeners } from 'node:events';
import { mkdir } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { getRequestListener, RequestError } from '@hono/node-server';
import { checksOf, Readiness } from '../core/monitoring/readiness.js';
import { openServices } from '../core/open-services.js';
import { OperationChanges } from '../core/operations/operation-changes.js';
import { checkCatalogFits, flushRegistry } from '../core/preservation/registry/keep-registry.js';
import { loadS3Secret } from '../core/settings/home-secrets.js';
import { isEmbedded, readDrain, type Service } from '../core/settings/service.js';
import { toWharfError, WharfError } from '../lib/errors.js';
import { listen } from '../lib/processes/ports.js';
import { createApp } from './app.js';
import { HttpServer } from './http-server.js';
import { problemResponse } from './problem.js';
import { applyMethodOverride } from './routes/transfers/tus.js';

/** The adapter turns some addresses away before the app sees them, such as those with an encoded "..". */
function refuseAddress(error: unknown): Response {
  const reason = error instanceof RequestError && `The address is refused: ${error.message}.`;
  return problemResponse(reason ? new WharfError('invalid-path', reason) : toWharfError(error));
}

export async function startApi(host: string, port: number): Promise<Service> {
  // On a large machine, V8 would let the heap grow to four times what is in use before it collects. With much less room
  // than this, the spent buffers of a transfer fill it, and the whole heap is collected for every 32 MB.
  setFlagsFromString('--heap-growing-percent=150');
  const shared = await openServices('api', 16);
  // `wharf up` has seen to it.
  if (!isEmbedded()) await checkCatalogFits(shared);
  const { log } = shared;
  const { delayMs, timeoutMs } = readDrain();
  await mkdir(shared.home.staging, { recursive: true, mode: 0o700 });
  const s3Secret = await loadS3Secret(shared.home);
  const [http, readiness] = [new HttpServer(), new Readiness(checksOf(shared))];
  const [stopping, closing] = [new AbortController(), new AbortController()];
  // Each request that waits listens to it.
  setMaxListeners(0, closing.signal);
  const { url } = await listen(http.server, host, port);
  const services = {
    ...shared,
    changes: new OperationChanges(shared.catalog),
    publicUrl: shared.settings.publicUrl ?? url,
    s3Secret,
    closing: closing.signal,
  };
  const app = createApp(services, readiness);
  http.server.on('request', applyMethodOverride);
  http.serve(getRequestListener(app.fetch, { errorHandler: refuseAddress }));
  readiness.state = 'running';
  log.info(`Listening at ${url}`);

  async function drain(): Promise<void> {
    readiness.state = 'draining';
    http.shedConnections();
    // A load balancer needs a moment to notice.
    await sleep(delayMs);
    closing.abort();
    const cutOff = await http.close(timeoutMs);
    if (cutOff > 0) log.warn({ requests: cutOff }, 'Requests that outlasted the drain were cut off');
    await flushRegistry(services);
  }
  return { stopped: once(stopping.signal, 'abort').then(drain), stop: () => stopping.abort() };
}
