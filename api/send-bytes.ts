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
  async function* all(): AsyncGenerator<Uint8Array> {
    for (let next = first; !next.done; next = await chunks.next()) yield next.value;
  }
  try {
    await pipeline(all(), c.env.outgoing.writeHead(status, { ...INERT, ...headers }));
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
  headers: Headers;
  read(range?: Range): AsyncIterable<Uint8Array>;
}

function lists(header: string, etag: string): boolean {
  return header.split(',').some((tag) => ['*', etag].includes(tag.trim()));
}

/** Answers GET and HEAD for bytes that never change, with ETag and Range. */
export async function sendBytes(call: Sending, { size, read, ...bytes }: Bytes): Promise<Response> {
  const { req } = call.c;
  const etag = `"${bytes.etag}"`;
  if (lists(req.header('if-none-match')?.replaceAll('W/', '') ?? '', etag))
    return new Response(null, { status: 304, headers: { etag } });
  const headers = { ...bytes.headers, etag, 'accept-ranges': 'bytes' };
  // A suffix longer than the file means all of it, where the parser would find nothing.
  const asked = req.header('range')?.replace(/=-(\d+)$/, (_, length) => `=-${Math.min(length, size)}`);
  const applies = asked?.startsWith('bytes=') && size > 0 && (req.header('if-range') ?? etag) === etag;
  const ranges = asked && applies ? parseRange(size, asked, { combine: true }) : [];
  if (ranges === -1) {
    const beyond = new WharfError('range-not-satisfiable', `The range lies outside the file's ${size} bytes.`);
    return problemResponse(beyond, { 'content-range': `bytes */${size}` });
  }
  // A malformed range, or several, may be answered with the whole.
  const range = ranges !== -2 && ranges.length === 1 ? ranges[0] : undefined;
  if (!range) return sendStream(call, 200, { ...headers, 'content-length': String(size) }, read);
  const { start, end } = range;
  const partial = { 'content-length': String(end - start + 1), 'content-range': `bytes ${start}-${end}/${size}` };
  return sendStream(call, 206, { ...headers, ...partial }, () => read({ start, end }));
}
