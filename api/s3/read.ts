// GetObject and HeadObject.

import type { Remember } from '../../core/db/unchanged.js';
import { type OpenedKey, openKey } from '../../core/transfers/s3/open-key.js';
import { WharfError } from '../../lib/errors.js';
import { isPinned, splitKey, treeNamed } from '../../model/objects/s3-keys.js';
import { countReading } from '../count-download.js';
import { type Sending, sendBytes } from '../send-bytes.js';
import { s3Refusal } from './answers.js';
import type { S3Request } from './request.js';

/** How long a shared cache may go on serving an open file that has been erased or withdrawn. */
const SHARED_CACHE_S = 300;

/** Clients take an ETag without a hyphen for the file's MD5, and some then refuse the file. */
export function etagOf({ sha256 }: { sha256: string }): string {
  return `${sha256}-1`;
}

function cachingOf({ principal }: Sending, key: string): string {
  if (principal.type !== 'anonymous') return 'private, no-cache';
  const named = treeNamed(splitKey(key)[0]);
  return named && isPinned(named) ? `public, max-age=${SHARED_CACHE_S}, must-revalidate` : 'public, no-cache';
}

/** Whoever presigns an address may choose the name and type under which it is saved. */
function overrideOf({ principal }: Sending, { query }: S3Request, header: string): string | undefined {
  const value = (principal.type !== 'anonymous' && query.get(`response-${header}`)) || undefined;
  if (value === undefined || /^[ -~]+$/.test(value)) return value;
  throw new WharfError('invalid-request', `response-${header} must be of printable ASCII characters.`);
}

function headersOf(call: Sending, request: S3Request, { file }: OpenedKey): Record<string, string> {
  const { headers } = call.c.env.incoming;
  const wantsChecksum = headers['x-amz-checksum-mode'] === 'ENABLED' && headers.range === undefined;
  return {
    'content-type': overrideOf(call, request, 'content-type') ?? file.mediaType,
    'content-disposition': overrideOf(call, request, 'content-disposition') ?? 'attachment',
    'cache-control': cachingOf(call, request.key),
    'x-amz-meta-sha256': file.sha256,
    // Where rclone looks for a file's own time.
    ...(file.mtime && { 'x-amz-meta-mtime': String(Date.parse(file.mtime) / 1000) }),
    ...(wantsChecksum && {
      'x-amz-checksum-sha256': Buffer.from(file.sha256, 'hex').toString('base64'),
      'x-amz-checksum-type': 'FULL_OBJECT',
    }),
  };
}

export async function readObject(call: Sending, remember: Remember, request: S3Request): Promise<Response> {
  const { key, query } = request;
  if ((query.get('versionId') ?? 'null') !== 'null')
    throw new WharfError(
      'invalid-request',
      'A version is chosen in the key, as in OBJECT@2/PATH, and not by versionId.',
    );
  if ((query.get('partNumber') ?? '1') !== '1')
    throw new WharfError('range-not-satisfiable', 'Each file is one part. Ask for a range of it.');
  const opened = await openKey(call.services, remember, call.principal, key);
  const { tree, file, contents } = opened;
  return sendBytes(call, {
    size: file.size,
    etag: etagOf(file),
    modifiedAt: new Date(1000 * file.modifiedAt),
    headers: headersOf(call, request, opened),
    refuse: s3Refusal,
    read(range) {
      countReading(call, tree.object);
      return contents.read(file, range);
    },
  });
}
