// Checks AWS's signatures. Its SDK only makes them, and a check has to allow for what proxies and clients do to a request.

import { createHmac } from 'node:crypto';
import { sha256Of } from '../../lib/ids.js';
import { isSameSecret } from '../../web/kit/cross-site.js';
import type { ApiContext } from '../context.js';
import { S3Error } from './answers.js';
import type { S3Request } from './request.js';

const ALGORITHM = 'AWS4-HMAC-SHA256';
const CLOCK_SKEW_MS = 15 * 60_000;
const LONGEST_LIFE_S = 7 * 86_400;
const EMPTY_BODY = sha256Of('');

export interface Signature {
  accessKeyId: string;
  isMadeWith(secret: string): boolean;
}

/** What version 4 says in its header or in the query. */
interface Claim {
  credential?: string | null;
  signedHeaders?: string | null;
  signature?: string | null;
  time?: string | null;
  body: string;
  /** Set for a presigned address. */
  lifeS?: number;
}

/** All but RFC 3986's unreserved characters. */
function encodeStrictly(text: string): string {
  return encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}

export function encodeKey(key: string): string {
  return /^[\w./~-]*$/.test(key) ? key : encodeStrictly(key).replaceAll('%2F', '/');
}

/** Some clients sign the path as they send it, and some as AWS would write it. */
function pathsOf({ req: { path } }: ApiContext): Set<string> {
  return new Set([path, encodeKey(decodeURIComponent(path))]);
}

/** Readers of a presigned address ask for its size first, which tells them no more than its bytes do. */
function methodsOf({ req: { method } }: ApiContext, isPresigned: boolean): string[] {
  return isPresigned && method === 'HEAD' ? ['GET', method] : [method];
}

function canonicalQuery(query: URLSearchParams): string {
  return [...query]
    .filter(([name]) => name !== 'X-Amz-Signature')
    .map(([name, value]) => `${encodeStrictly(name)} ${encodeStrictly(value)}`)
    .sort()
    .map((pair) => pair.replace(' ', '='))
    .join('&');
}

function checkNotExpired(endMs: number): void {
  if (Date.now() > endMs)
    throw new S3Error('AccessDenied', `This presigned address expired at ${new Date(endMs).toISOString()}.`);
}

function checkTime(signedAt: number, lifeS: number | undefined): void {
  const early = signedAt - Date.now();
  if (lifeS !== undefined) checkNotExpired(signedAt + 1000 * lifeS);
  if ((lifeS === undefined ? Math.abs(early) : early) <= CLOCK_SKEW_MS) return;
  const times = `The request was signed at ${new Date(signedAt).toISOString()}, and it is now ${new Date().toISOString()}`;
  throw new S3Error('RequestTimeTooSkewed', `${times}. Set your machine's clock.`);
}

function version4(c: ApiContext, { query }: S3Request, publicHost: string, claim: Claim): Signature {
  const { credential, signedHeaders, signature, body, lifeS } = claim;
  const time = claim.time ?? '';
  const isPresigned = lifeS !== undefined;
  const malformed = (reason: string): S3Error =>
    new S3Error(
      isPresigned ? 'AuthorizationQueryParametersError' : 'AuthorizationHeaderMalformed',
      `The signature ${reason}.`,
    );
  const [, accessKeyId, scope] = /^(.*)\/(\d{8}\/[^/]*\/s3\/aws4_request)$/.exec(credential ?? '') ?? [];
  const names = signedHeaders?.split(';') ?? [];
  const parts = /^(\d{4})(\d\d)(\d\dT\d\d)(\d\d)(\d\dZ)$/.exec(time);
  const signedAt = Date.parse(parts ? `${parts.slice(1, 4).join('-')}:${parts.slice(4).join(':')}` : '');
  if (accessKeyId === undefined || !scope) throw malformed('needs a credential like KEY/DATE/REGION/s3/aws4_request');
  if (!signature || !names.includes('host')) throw malformed('needs its value, and "host" among the signed headers');
  // Each repeat would copy a header that may be 64 KiB long.
  if (new Set(names).size < names.length) throw malformed('names a signed header twice');
  if (Number.isNaN(signedAt) || !scope.startsWith(time.slice(0, 8)))
    throw malformed("needs an X-Amz-Date like 20270131T120000Z, on the credential's day");
  if (isPresigned && !(Number.isInteger(lifeS) && lifeS >= 1 && lifeS <= LONGEST_LIFE_S))
    throw malformed(`needs an X-Amz-Expires from 1 to ${LONGEST_LIFE_S} seconds`);
  checkTime(signedAt, lifeS);

  const { headers } = c.env.incoming;
  const lineOf = (name: string, host: string): string =>
    `${name}:${String(name === 'host' ? host : (headers[name] ?? ''))
      .trim()
      .replace(/[ \t]+/g, ' ')}\n`;
  function* canonicalRequests(): Generator<string> {
    // A proxy may have put its own target in the Host header.
    for (const host of new Set([headers.host ?? '', publicHost])) {
      const rest = [canonicalQuery(query), names.map((name) => lineOf(name, host)).join(''), signedHeaders, body];
      for (const path of pathsOf(c))
        for (const method of methodsOf(c, isPresigned)) yield [method, path, ...rest].join('\n');
    }
  }
  return {
    accessKeyId,
    isMadeWith(secret) {
      let key: string | Buffer = `AWS4${secret}`;
      for (const part of scope.split('/')) key = createHmac('sha256', key).update(part).digest();
      for (const request of canonicalRequests()) {
        const signed = [ALGORITHM, time, scope, sha256Of(request)].join('\n');
        if (isSameSecret(signature, createHmac('sha256', key).update(signed).digest('hex'))) return true;
      }
      return false;
    },
  };
}

/** boto3 and s3fs presign this way unless they are told otherwise. It signs no listing's prefix, so it opens only files. */
function presignedByVersion2(c: ApiContext, { key, query }: S3Request): Signature {
  const [expires, signature] = [query.get('Expires') ?? '', query.get('Signature') ?? ''];
  const malformed = (reason: string): S3Error =>
    new S3Error(
      'AuthorizationQueryParametersError',
      `An address that is presigned with signature version 2 ${reason}.`,
    );
  if (!key) throw malformed('opens only a file. Use version 4 (in boto3, signature_version="s3v4")');
  if (!/^\d{1,12}$/.test(expires) || 1000 * (Number(expires) - LONGEST_LIFE_S) > Date.now() + CLOCK_SKEW_MS)
    throw malformed('needs an Expires that is at most seven days ahead');
  checkNotExpired(1000 * Number(expires));
  const overrides = [...query].filter(([name]) => name.startsWith('response-')).map((pair) => pair.join('='));
  const rest = overrides.length > 0 ? `?${overrides.sort().join('&')}` : '';
  const texts = methodsOf(c, true).flatMap((method) =>
    [...pathsOf(c)].map((path) => `${method}\n\n\n${expires}\n${path}${rest}`),
  );
  return {
    accessKeyId: query.get('AWSAccessKeyId') ?? '',
    isMadeWith: (secret) =>
      texts.some((text) => isSameSecret(signature, createHmac('sha1', secret).update(text).digest('base64'))),
  };
}

/** Undefined for an anonymous request. A signature that is malformed or out of date is refused here. */
export function signatureOf(c: ApiContext, request: S3Request, publicHost: string): Signature | undefined {
  const [{ headers }, { query }] = [c.env.incoming, request];
  const { authorization } = headers;
  if (authorization !== undefined) {
    if (!authorization.startsWith(`${ALGORITHM} `)) {
      const advice = 'Sign with version 4, and a key from "wharf token create --s3"';
      throw new S3Error(
        'AuthorizationHeaderMalformed',
        `S3 takes no other Authorization than ${ALGORITHM}. ${advice}.`,
      );
    }
    const field = (name: string): string | undefined => authorization.split(`${name}=`)[1]?.split(/[ ,]/, 1)[0];
    return version4(c, request, publicHost, {
      credential: field('Credential'),
      signedHeaders: field('SignedHeaders'),
      signature: field('Signature'),
      time: headers['x-amz-date']?.toString(),
      body: headers['x-amz-content-sha256']?.toString() ?? EMPTY_BODY,
    });
  }
  if (query.has('X-Amz-Signature') || query.has('X-Amz-Credential')) {
    return version4(c, request, publicHost, {
      credential: query.get('X-Amz-Credential'),
      signedHeaders: query.get('X-Amz-SignedHeaders'),
      signature: query.get('X-Amz-Signature'),
      time: query.get('X-Amz-Date'),
      body: 'UNSIGNED-PAYLOAD',
      lifeS: Number(query.get('X-Amz-Expires')),
    });
  }
  return query.has('AWSAccessKeyId') ? presignedByVersion2(c, request) : undefined;
}
