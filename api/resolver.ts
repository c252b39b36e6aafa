import { purgeTimeOf, resolvePid } from '../core/objects/pids.js';
import { WharfError } from '../lib/errors.js';
import { encodePath, quote } from '../lib/paths.js';
import { parsePid } from '../model/objects/pids.js';
import { API_ROOT } from '../model/routes/contract.js';
import { authenticate } from './auth.js';
import { type ApiContext, type ApiServices, landingPageUrl } from './context.js';
import { pidRecordFor } from './routes/publishing/citing.js';

/** Redirects a PID to its landing page or, with a path after it, to that file. `?info` gives its record. */
export async function resolvePidAddress(c: ApiContext, services: ApiServices): Promise<Response> {
  const { catalog, publicUrl } = services;
  const asked = decodeURIComponent(c.req.path.slice(1));
  const cited = parsePid(asked);
  const found = cited && (await resolvePid(catalog, cited.pid));
  const purgedAt = cited && !found && (await purgeTimeOf(catalog, cited.pid));
  if (purgedAt)
    throw new WharfError(
      'purged',
      `${cited.pid} was never published, and its object was removed on ${purgedAt.toISOString().slice(0, 10)}.`,
    );
  if (!cited || !found) throw new WharfError('not-found', `Nothing is published here as ${quote(asked)}.`);
  if (c.req.query('info') !== undefined)
    return c.json(await pidRecordFor({ c, services, principal: await authenticate(catalog, c) }, asked));
  const { objectId, number, withdrawnAt } = found.snapshot;
  const file = `${publicUrl}${API_ROOT}/objects/${objectId}/content/${encodePath(cited.path)}?snapshot=${number}`;
  return c.redirect(cited.path && !withdrawnAt ? file : landingPageUrl(services, objectId, number));
}
