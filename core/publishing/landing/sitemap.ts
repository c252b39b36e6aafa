import { and, asc, gt, lte, sql } from 'drizzle-orm';
import { element, XML_DECLARATION } from '../../../lib/text/xml.js';
import { landingPageOf } from '../../../model/objects/pids.js';
import { type Db, only, rows } from '../../db/connection.js';
import { oaiRecords } from '../../db/schema/publishing.js';

const PER_SITEMAP = 50_000;
const NAMESPACE = 'xmlns="http://www.sitemaps.org/schemas/sitemap/0.9"';
const IS_PUBLISHED = sql`facts ->> 'pid' is not null`;

/** One list while that is allowed, and beyond it an index of parts. */
export async function sitemapOf(catalog: Db, publicUrl: string, part?: number): Promise<string> {
  const { last } = only(
    await rows<{ last: number }>(catalog, sql`select coalesce(max(position), 0) as last from oai_records`),
  );
  if (!part && last > PER_SITEMAP) {
    const parts = Array.from({ length: Math.ceil(last / PER_SITEMAP) }, (_, index) =>
      element('sitemap', [element('loc', `${publicUrl}/sitemap.xml?part=${index + 1}`)]),
    );
    return `${XML_DECLARATION}<sitemapindex ${NAMESPACE}>${parts.join('\n')}</sitemapindex>\n`;
  }
  const start = ((part ?? 1) - 1) * PER_SITEMAP;
  const found = await catalog
    .select({ id: oaiRecords.objectId, datestamp: oaiRecords.datestamp })
    .from(oaiRecords)
    .where(and(IS_PUBLISHED, gt(oaiRecords.position, start), lte(oaiRecords.position, start + PER_SITEMAP)))
    .orderBy(asc(oaiRecords.position));
  const urls = found.map(({ id, datestamp }) =>
    element('url', [element('loc', landingPageOf(publicUrl, id)), element('lastmod', datestamp.toISOString())]),
  );
  return `${XML_DECLARATION}<urlset ${NAMESPACE}>${urls.join('\n')}</urlset>\n`;
}
