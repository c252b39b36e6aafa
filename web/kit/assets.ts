import { readdirSync, readFileSync } from 'node:fs';
import { extname } from 'node:path';
import { sha256Of } from '../../lib/ids.js';
import type { PageContext } from './site.js';

const FOLDER = new URL('../assets/', import.meta.url);
const TYPES: Record<string, string> = {
  '.css': 'text/css; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.svg': 'image/svg+xml',
};

const files = new Map(
  readdirSync(FOLDER)
    .sort()
    .filter((name) => TYPES[extname(name)])
    .map((name) => [name, readFileSync(new URL(name, FOLDER), 'utf8')]),
);

// The one module that the server shares with browsers.
files.set('quantities.js', readFileSync(new URL('../../lib/quantities.js', import.meta.url), 'utf8'));
/** In the address, so that browsers keep the files until an upgrade changes any of them. */
const EDITION = sha256Of([...files.values()].join()).slice(0, 10);

export function assetAddress(name: string): string {
  return `/assets/${EDITION}/${name}`;
}

export function sendAsset(c: PageContext, name: string, edition?: string): Response | Promise<Response> {
  const text = files.get(name);
  if (text === undefined) return c.notFound();
  // During an upgrade, a page from one API may ask another.
  const cache = edition === EDITION ? 'public, max-age=31536000, immutable' : 'no-cache';
  return c.body(text, 200, { 'content-type': TYPES[extname(name)] ?? '', 'cache-control': cache });
}
