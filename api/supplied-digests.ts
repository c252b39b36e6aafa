import type { z } from 'zod';
import { DIGEST_ALGORITHMS, type DigestAlgorithm } from '../lib/digests.js';
import { WharfError } from '../lib/errors.js';
import type { DigestQuery } from '../model/transfers/transfers.js';
import type { ApiContext } from './context.js';

const HTTP_NAMES = new Map<string, DigestAlgorithm>([
  ['md5', 'md5'],
  ['sha', 'sha1'],
  ['sha-256', 'sha256'],
  ['sha-512', 'sha512'],
]);

/** RFC 9530 writes `sha-256=:base64:`, and the older Digest header the same without colons. */
function inHeader(name: string, value: string): [DigestAlgorithm, string][] {
  const found = value.split(',').flatMap((item): [DigestAlgorithm, string][] => {
    const [, httpName = '', base64 = ''] = /^\s*([\w-]+)=:?([A-Za-z0-9+/]+=*):?\s*(;.*)?$/.exec(item) ?? [];
    const algorithm = HTTP_NAMES.get(httpName.toLowerCase());
    return algorithm ? [[algorithm, Buffer.from(base64, 'base64').toString('hex')]] : [];
  });
  // A client that sends a digest relies on its being checked.
  if (found.length > 0) return found;
  throw new WharfError('invalid-request', `${name}: must be like sha-256=:BASE64:, with sha-256, sha-512, sha or md5.`);
}

/** Every digest that a request gives for its body, in hexadecimal. */
export function suppliedDigests(
  c: ApiContext,
  query: z.output<typeof DigestQuery>,
  headers = ['Content-Digest', 'Repr-Digest', 'Digest', 'Content-MD5'],
): [DigestAlgorithm, string][] {
  const digests = DIGEST_ALGORITHMS.flatMap((algorithm): [DigestAlgorithm, string][] =>
    query[algorithm] ? [[algorithm, query[algorithm]]] : [],
  );
  for (const name of headers) {
    const value = c.req.header(name);
    if (value) digests.push(...inHeader(name, name === 'Content-MD5' ? `md5=${value}` : value));
  }
  return digests;
}
