// A browser sends its cookie with other sites' requests too. So a change needs a token that only this site's pages hold.

import { timingSafeEqual } from 'node:crypto';
import { sha256Of } from '../../lib/ids.js';
import type { PageContext } from './site.js';

export const FORM_TOKEN_HEADER = 'wharf-form-token';

export function formTokenOf(session: string): string {
  return sha256Of(`form ${session}`);
}

export function isSameSecret(given: string, expected: string): boolean {
  return expected !== '' && timingSafeEqual(Buffer.from(sha256Of(given)), Buffer.from(sha256Of(expected)));
}

/** A request that says nothing of its origin is not from a browser. */
export function isFromOwnSite(c: PageContext, publicUrl: string): boolean {
  const [origin, site] = [c.req.header('origin'), c.req.header('sec-fetch-site')];
  if (site) return site === 'same-origin' || site === 'none';
  return (
    !origin ||
    [new URL(publicUrl).host, c.req.header('host')].includes(URL.canParse(origin) ? new URL(origin).host : '')
  );
}
