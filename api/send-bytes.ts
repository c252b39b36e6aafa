import type { IncomingHttpHeaders } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { RESPONSE_ALREADY_SENT } from '@hono/node-server/utils/response';
import parseRange from 'range-parser';
import { systemCode, WharfError } from '../lib/errors.js';
import { problemResponse } from './problem.js';
import type { Call } from './route.js';

/** All that it takes to answer with bytes. */
export type Sending = Pick<Call, 'c' | 'services' | 'principal'>;

type Headers = Record<string, string>;
type Range = { start: number; end: number };

/** Deposited HTML and SVG must never run as this origin. */
const INERT = {
  'content-security-policy': "default-src 'none'; sandbox",
  'x-content-type-options': 'nosniff',
  'cache-control': 'private, no-cache',
};

/**
 * An error before the first chunk becomes a problem document. A later one breaks the connection,
 * so that a damaged download never looks complete.
 */
export async function sendStream(
  { c, services }: Sending,
  status: number,
  headers: Headers,
  open: () => AsyncIterable<Uint8Array>,
): Promise<Response> {
  if (c.req.method === 'HEAD') return new Response(null, { status, headers: { ...INERT, ...headers } });
  const chunks = open()[Symbol.asyncIterator]();
  const first = await chunks.next();
  const answer = c.env.outgoing.writeHead(status, { ...INERT, ...headers });
  async function* all(): AsyncGenerator<Uint8Array> {
    for (let next = first; !next.done; next = await chunks.next()) yield next.value;
  }
  try {
    // Setting up a pipeline costs more than sending a small range does.
    if (first.value?.length === Number(headers['content-length'])) answer.end(first.value);
    else await pipeline(all(), answer);
  } catch (error) {
    if (systemCode(error) !== 'ERR_STREAM_PREMATURE_CLOSE')
      services.log.error({ err: error }, 'A download was broken off');
  } finally {
    await chunks.return?.();
  }
  return RESPONSE_ALREADY_SENT;
}

interface Bytes {
  size: number;
  etag: string;
  /** Given only where it moves on with each change, so that a condition may rest on it. */
  modifiedAt?: Date;
  headers: Headers;
  refuse?(error: WharfError, headers?: Headers): Response;
  read(range?: Range): AsyncIterable<Uint8Array>;
}

/** Some S3 clients leave the quotation marks out. */
function lists(header: string, etag: string): boolean {
  return header.split(',').some((tag) => ['*', etag, `"${etag}"`].includes(tag.trim()));
}

/** The status that a request's conditions call for, in RFC 9110's order. A date that cannot be read is no condition. */
function unmetCondition(asked: IncomingHttpHeaders, { etag, modifiedAt }: Bytes): 304 | 412 | undefined {
  const sinceDate = (date = ''): number => Number(modifiedAt) - Date.parse(date);
  const [match, noneMatch] = [asked['if-match'], asked['if-none-match']?.replaceAll('W/', '')];
  if (match ? !lists(match, etag) : sinceDate(asked['if-unmodified-since']) > 0) return 412;
  return (noneMatch ? lists(noneMatch, etag) : sinceDate(asked['if-modified-since']) <= 0) ? 304 : undefined;
}

/** Answers GET and HEAD for bytes that never change under their ETag, with conditions and ranges. */
export async function sendBytes(call: Sending, bytes: Bytes): Promise<Response> {
  const { size, modifiedAt, read, refuse = problemResponse } = bytes;
  const [given, etag] = [call.c.env.incoming.headers, `"${bytes.etag}"`];
  const unmet = unmetCondition(given, bytes);
  if (unmet === 412)
    return refuse(new WharfError('precondition-failed', 'The file has changed since you began to read it.'));
  const validity = {
    etag,
    'cache-control': bytes.headers['cache-control'] ?? INERT['cache-control'],
    ...(modifiedAt && { 'last-modified': modifiedAt.toUTCString() }),
  };
  if (unmet) return new Response(null, { status: unmet, headers: validity });
  const headers = { ...bytes.headers, ...validity, 'accept-ranges': 'bytes' };
  // A suffix longer than the file means all of it, where the parser would find nothing.
  const asked = given.range?.replace(/=-(\d+)$/, (_, length) => `=-${Math.min(length, size)}`);
  const applies = asked?.startsWith('bytes=') && size > 0 && (given['if-range'] ?? etag) === etag;
  const ranges = asked && applies ? parseRange(size, asked, { combine: true }) : [];
  if (ranges === -1) {
    const beyond = new WharfError('range-not-satisfiable', `The range lies outside the file's ${size} bytes.`);
    return refuse(beyond, { 'content-range': `bytes */${size}` });
  }
  // A malformed range, or several, may be answered with the whole.
  const range = ranges !== -2 && ranges.length === 1 ? ranges[0] : undefined;
  if (!range) return sendStream(call, 200, { ...headers, 'content-length': String(size) }, read);
  const { start, end } = range;
  const partial = { 'content-length': String(end - start + 1), 'content-range': `bytes ${start}-${end}/${size}` };
  return sendStream(call, 206, { ...headers, ...partial }, () => read({ start, end }));
}
