import type { Hono } from 'hono';
import { admit, checkMayWrite } from '../../core/people/admission.js';
import { systemCode, WharfError } from '../../lib/errors.js';
import { isAtOrBelow } from '../../lib/paths.js';
import { authenticate } from '../auth.js';
import type { ApiContext, ApiEnv, ApiServices } from '../context.js';
import { problemResponse } from '../problem.js';
import { lock, unlock } from './locks.js';
import { propfind, proppatch } from './properties.js';
import { addressOf, DAV_ROOT, findResource, nothingAt, stagedAt } from './resources.js';
import { copyOrMove, mkcol, put, remove } from './writes.js';

const WRITES = new Map([
  ['PUT', put],
  ['MKCOL', mkcol],
  ['DELETE', remove],
  ['COPY', copyOrMove],
  ['MOVE', copyOrMove],
  ['PROPPATCH', proppatch],
  ['LOCK', lock],
  ['UNLOCK', unlock],
]);

const READS = 'OPTIONS, GET, HEAD, PROPFIND';

/** Clients ask before they sign in. Finder mounts read-only what does not announce class 2, which is locking. */
function capabilities(c: ApiContext): Response {
  const isArchive = c.req.path.startsWith(`${DAV_ROOT}/objects`);
  const allow = isArchive ? READS : [READS, ...WRITES.keys()].join(', ');
  return c.body(null, 200, { dav: isArchive ? '1' : '1, 2', allow, 'ms-author-via': 'DAV', 'content-length': '0' });
}

async function answer(c: ApiContext, services: ApiServices): Promise<Response> {
  const { method } = c.req;
  if (method === 'OPTIONS') return capabilities(c);
  const request = { c, services, principal: admit(await authenticate(services.catalog, c), 'user') };
  const address = addressOf(c.req.path);
  if (method === 'PROPFIND') return propfind(request, address);
  if (method === 'GET' || method === 'HEAD') {
    const resource = await findResource(request, address);
    if (!resource) throw nothingAt(address);
    return resource.file?.send() ?? c.text('This is a WebDAV folder. Open it with rclone, Finder or Explorer.\n');
  }
  const write = WRITES.get(method);
  if (!write) throw new WharfError('method-not-allowed', `WebDAV has no method ${method}.`);
  checkMayWrite(request.principal);
  const staged = await stagedAt(request, address);
  if (staged) return write(request, staged);
  // Some clients make each folder on the way to their target, and go on only if told that it exists.
  if (method === 'MKCOL' && (await findResource(request, address)))
    throw new WharfError('method-not-allowed', 'It exists already.');
  throw new WharfError('forbidden', 'Only a staging area can be written to. Open one with "wharf upload start".');
}

export function mountDav(app: Hono<ApiEnv>, services: ApiServices): void {
  if (!services.settings.accessPoints.includes('webdav')) return;
  // Windows asks the server's root.
  app.options('/', capabilities);
  app.all('*', async (c, next) => {
    if (!isAtOrBelow(c.req.path, DAV_ROOT)) return next();
    return answer(c, services).catch((error) => {
      if (systemCode(error) !== 'unauthenticated') throw error;
      const refusal = new WharfError('unauthenticated', 'Give any user name, and an active token as the password.');
      return problemResponse(refusal, { 'www-authenticate': 'Basic realm="Datawharf", charset="UTF-8"' });
    });
  });
}
