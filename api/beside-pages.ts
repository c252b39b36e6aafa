// What lies among the pages' addresses, and is no page.

import type { Hono } from 'hono';
import { accepts } from 'hono/accepts';
import { z } from 'zod';
import { shownMembers } from '../core/publishing/landing/landing.js';
import { showFile } from '../core/publishing/landing/show-file.js';
import { showObject } from '../core/publishing/landing/show-object.js';
import { DATACITE_TYPES, schemaOrgOf } from '../core/publishing/landing/signposting.js';
import { sitemapOf } from '../core/publishing/landing/sitemap.js';
import { pidRecordFor, resolveCited } from '../core/publishing/resolving.js';
import { readContent } from '../core/storage/content-reader.js';
import { isBadInput, WharfError } from '../lib/errors.js';
import { validated } from '../lib/fields.js';
import { encodePath } from '../lib/paths.js';
import { XML_HEADERS } from '../lib/text/xml.js';
import { isReviewer } from '../model/people/roles.js';
import { CITATION_TYPES, CROISSANT_PROFILE, JSON_LD } from '../model/publishing/publications.js';
import { IMAGE, PDF, withUrls } from '../model/publishing/shown-object.js';
import { API_ROOT } from '../model/routes/contract.js';
import { FileQuery, LandingQuery } from '../model/routes/pages.js';
import type { Site } from '../web/kit/site.js';
import { Visit } from '../web/kit/visit.js';
import { landing } from '../web/objects/landing.js';
import { authenticate } from './auth.js';
import { type ApiContext, type ApiEnv, type ApiServices, landingPageUrl } from './context.js';
import { answerOai } from './oai/index.js';
import { queryOf } from './request.js';
import { sendDataCite } from './routes/objects/metadata.js';
import { sendCitation, sendCroissant } from './routes/publishing/citing.js';
import { sendBytes } from './send-bytes.js';

const CITATIONS = ['bibtex', 'ris', 'csl'] as const;
const RECORD_TYPES = [JSON_LD, ...Object.values(DATACITE_TYPES), ...CITATIONS.map((format) => CITATION_TYPES[format])];
const SitemapQuery = z.object({ part: z.coerce.number().int().min(1).max(1e6).optional() });

/** Undefined where the landing page is to answer after all, as it does with every refusal. */
async function sendRecord(services: ApiServices, visit: Visit, type: string): Promise<Response | undefined> {
  const { c, principal } = visit;
  if (isReviewer(principal)) return undefined;
  const query = visit.query(LandingQuery);
  const found = await showObject(services, principal, visit.param('id'), query).catch((error) =>
    error instanceof WharfError && isBadInput(error.code) ? undefined : Promise.reject(error),
  );
  if (!found) return undefined;
  const [shown, members] = [withUrls(found.facts), await shownMembers(services.catalog, principal, found, query)];
  c.header('vary', 'accept');
  const record = (['xml', 'json'] as const).find((one) => DATACITE_TYPES[one] === type);
  const citation = CITATIONS.find((one) => CITATION_TYPES[one] === type);
  const choice = { ...query, snapshot: shown.snapshot?.number };
  if (record) return sendDataCite({ c, services, principal }, shown.object, choice, record, type);
  if (citation) return sendCitation(c, shown, citation);
  if (c.req.header('accept')?.includes(CROISSANT_PROFILE))
    return sendCroissant({ c, services, principal }, shown, members);
  return c.body(JSON.stringify(schemaOrgOf(shown, members, services.publicUrl)), 200, { 'content-type': JSON_LD });
}

/** The bytes of an image or a PDF, for a preview. That is no download, and is not counted as one. */
async function sendInline(services: ApiServices, visit: Visit): Promise<Response> {
  const { c, principal } = visit;
  const { shown, file } = await showFile(services, principal, visit.param('id'), visit.query(FileQuery));
  const { mediaType } = file;
  if (file.url !== null || !(IMAGE.test(mediaType) || mediaType === PDF))
    throw new WharfError('unsupported-media-type', 'Only images and PDF files are shown in the page.');
  // Browsers show no PDF in a sandbox. Its type is fixed, so it cannot be taken for a page of this site.
  const policy =
    mediaType === PDF
      ? "default-src 'none'; frame-ancestors 'self'"
      : "default-src 'none'; style-src 'unsafe-inline'; sandbox";
  const headers = { 'content-type': mediaType, 'content-security-policy': policy, 'referrer-policy': 'no-referrer' };
  return sendBytes(
    { c, services, principal },
    {
      size: file.size,
      etag: file.sha256,
      headers,
      read: (range) => readContent(services, shown.tree.object, file, range),
    },
  );
}

/** Redirects a PID to its landing page or, with a path after it, to that file. `?info` gives its record. */
async function resolvePidAddress(c: ApiContext, services: ApiServices): Promise<Response> {
  const { catalog, publicUrl } = services;
  const asked = decodeURIComponent(c.req.path.slice(1));
  const { snapshot, path } = await resolveCited(catalog, asked);
  if (c.req.query('info') !== undefined)
    return c.json(await pidRecordFor(services, await authenticate(catalog, c), asked));
  const { objectId, number, withdrawnAt } = snapshot;
  const file = `${publicUrl}${API_ROOT}/objects/${objectId}/content/${encodePath(path)}?snapshot=${number}`;
  return c.redirect(path && !withdrawnAt ? file : landingPageUrl(services, objectId, number));
}

/** Call it before the pages are mounted, so that a record takes the place of the landing page. */
export function mountBesidePages(app: Hono<ApiEnv>, services: ApiServices, site: Site): void {
  const { catalog, publicUrl } = services;
  app.get(landing.path, async (c, next) => {
    const type = accepts(c, { header: 'Accept', supports: ['text/html', ...RECORD_TYPES], default: 'text/html' });
    return (type !== 'text/html' && (await sendRecord(services, await Visit.of(c, site), type))) || next();
  });
  app.get('/objects/:id/inline', async (c) => sendInline(services, await Visit.of(c, site)));
  app.get('/sitemap.xml', async (c) =>
    c.body(await sitemapOf(catalog, publicUrl, validated(SitemapQuery, queryOf(c)).part), 200, XML_HEADERS),
  );
  app.get('/robots.txt', (c) =>
    c.text(`User-agent: *\nAllow: /\nDisallow: /search\nSitemap: ${publicUrl}/sitemap.xml\n`),
  );
  app.on(['GET', 'POST'], '/oai', (c) => answerOai(c, services));
  app.get('*', (c, next) => (/^\/(ark|doi|hdl)(:|%3a)/i.test(c.req.path) ? resolvePidAddress(c, services) : next()));
}
