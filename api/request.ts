import { messageOf, systemCode, WharfError } from '../lib/errors.js';
import { LIMITS } from '../lib/limits.js';
import { quote } from '../lib/paths.js';
import { formatBytes } from '../lib/quantities.js';
import { decodeStrictly } from '../lib/text/encodings.js';
import { LINK_PARAMETER } from '../model/people/sign-in.js';
import type { ApiContext } from './context.js';
import { guardSmallBody } from './size-limits.js';

/** The path as it was sent. URL parsers resolve ".." and turn backslashes, which would store a file under another name. */
export function rawPathOf(target = '/'): string {
  const path = target.replace(/^https?:\/\/[^/]*/, '').replace(/\?.*/s, '') || '/';
  // Some clients send UTF-8 unencoded, and it arrives here as one character for each byte.
  return path.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`);
}

export function checkRawPath(rawPath: string): void {
  const refuse = (reason: string): WharfError =>
    new WharfError('invalid-path', `The address ${quote(rawPath)} ${reason}.`);
  let decoded: string;
  try {
    decoded = decodeURIComponent(rawPath);
  } catch {
    throw refuse('is not percent-encoded UTF-8 (a percent sign is written %25)');
  }
  if (decoded.includes('\0')) throw refuse('contains a NUL character');
  const dots = /\/(\.\.?)(\/|$)/.exec(decoded);
  if (dots) throw refuse(`contains "${dots[1]}"`);
}

export async function* bodyOf(c: ApiContext): AsyncGenerator<Uint8Array> {
  try {
    // Leaving the loop early must not close the socket, which still has to carry the refusal.
    yield* c.env.incoming.iterator({ destroyOnReturn: false });
  } catch (error) {
    throw systemCode(error) === 'ECONNRESET'
      ? new WharfError('incomplete-transfer', 'The upload was broken off.')
      : error;
  }
}

export async function readSmallBody(c: ApiContext, limit: number = LIMITS.jsonBytes): Promise<Buffer> {
  guardSmallBody(c, limit);
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of bodyOf(c)) {
    size += chunk.length;
    if (size > limit) {
      throw new WharfError('limit-exceeded', `The request's body is over the limit of ${formatBytes(limit)}.`);
    }
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** Whatever the Content-Type says, since curl's default is a form, and ignoring the body would lose what it holds. */
export async function readJsonBody(c: ApiContext): Promise<unknown> {
  const text = decodeStrictly(await readSmallBody(c));
  if (text === undefined)
    throw new WharfError('malformed-json', 'The body is not UTF-8. Save the JSON in that encoding.');
  try {
    return text.trim() === '' ? {} : JSON.parse(text);
  } catch (error) {
    throw new WharfError('malformed-json', `The body is not valid JSON: ${messageOf(error).toWellFormed()}.`);
  }
}

export function queryOf(c: ApiContext): Record<string, string | string[] | undefined> {
  return Object.fromEntries(
    Object.entries(c.req.queries())
      .filter(([name]) => name !== LINK_PARAMETER)
      .map(([name, values]) => [name, values.length > 1 ? values : values[0]]),
  );
}
