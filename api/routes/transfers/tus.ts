import { isUtf8 } from 'node:buffer';
import type { IncomingMessage } from 'node:http';
import type { Hono } from 'hono';
import { z } from 'zod';
import { keyOfCursor, pageOf } from '../../../core/db/paging.js';
import { checkAccessPoint } from '../../../core/settings/settings.js';
import {
  appendToUpload,
  createUpload,
  discardUpload,
  type UploadRow,
  unfinishedUploads,
  uploadOf,
} from '../../../core/transfers/ingest/uploads.js';
import { WharfError } from '../../../lib/errors.js';
import { Time, validated } from '../../../lib/fields.js';
import { checkPath } from '../../../lib/paths.js';
import { API_ROOT } from '../../../model/routes/contract.js';
import { TUS_MEDIA_TYPE, type tusRoutes } from '../../../model/routes/transfers/tus.js';
import { DigestQuery, type Upload } from '../../../model/transfers/transfers.js';
import type { ApiEnv, ApiServices } from '../../context.js';
import { operationAt, writableIngest } from '../../operations.js';
import { problemResponse } from '../../problem.js';
import { bodyOf } from '../../request.js';
import type { Call, Handlers } from '../../route.js';
import { suppliedDigests } from '../../supplied-digests.js';

// Resumable uploads by tus 1.0, with its creation, termination and expiration extensions.

const TUS_VERSION = '1.0.0';

/** tus wants its version in every answer, refusals included. */
export function mountTus(app: Hono<ApiEnv>, { settings }: ApiServices): void {
  app.use(`${API_ROOT}/ingests/:id/uploads/*`, async (c, next) => {
    checkAccessPoint(settings, 'tus');
    if (c.req.method !== 'OPTIONS' && (c.req.header('tus-resumable') ?? TUS_VERSION) !== TUS_VERSION) {
      const refusal = new WharfError('precondition-failed', `Tus-Resumable must be ${TUS_VERSION}.`);
      return problemResponse(refusal, { 'tus-version': TUS_VERSION });
    }
    await next();
    c.header('tus-resumable', TUS_VERSION);
    c.header('cache-control', 'no-store');
    return c.res;
  });
}

/** For clients that cannot send PATCH or DELETE. */
export function applyMethodOverride(request: IncomingMessage): void {
  const wanted = String(request.headers['x-http-method-override']);
  const isUpload = request.method === 'POST' && /^\/api\/v1\/ingests\/\w+\/uploads\//.test(request.url ?? '');
  if (isUpload && /^(PATCH|DELETE)$/.test(wanted)) request.method = wanted;
}

function byteCount({ c }: Call, header: string): number {
  const text = c.req.header(header) ?? '';
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new WharfError('invalid-request', `${header}: must be a number of bytes.`);
}

const UploadMetadata = z.object({
  ...DigestQuery.shape,
  path: z.string().optional(),
  relativePath: z.string().optional(),
  filename: z.string().optional(),
  mtime: Time.optional(),
  executable: z.stringbool().default(false),
});

function readMetadata(header = ''): z.output<typeof UploadMetadata> {
  const pairs = header
    .split(',')
    .filter((pair) => pair.trim())
    .map((pair) => {
      const [, key, base64 = ''] = /^\s*(\S+)(?: ([A-Za-z0-9+/]*={0,2}))?\s*$/.exec(pair) ?? [];
      const bytes = Buffer.from(base64, 'base64');
      if (key && isUtf8(bytes)) return [key, bytes.toString()];
      throw new WharfError('invalid-request', 'Upload-Metadata: each value must be UTF-8 in Base64.');
    });
  return validated(UploadMetadata, Object.fromEntries(pairs));
}

function presentUpload({ id, path, size, offset, mtime, executable, sha256 }: UploadRow): Upload {
  return { id, path, size, offset, mtime: mtime ?? undefined, executable, sha256: sha256 ?? undefined };
}

function setHeaders({ c, services }: Call, { offset, size, metadata }: UploadRow): void {
  c.header('upload-offset', String(offset));
  c.header('upload-length', String(size));
  if (metadata) c.header('upload-metadata', metadata);
  if (c.req.method !== 'HEAD')
    c.header('upload-expires', new Date(Date.now() + services.settings.stagingTtlMs).toUTCString());
}

export const tusHandlers: Handlers<typeof tusRoutes> = {
  describeTus: async ({ c }) =>
    c.body(null, 204, { 'tus-version': TUS_VERSION, 'tus-extension': 'creation,termination,expiration' }),

  createUpload: async (call) => {
    const { c, services } = call;
    const ingest = await writableIngest(call);
    const [size, metadata] = [byteCount(call, 'Upload-Length'), c.req.header('upload-metadata')];
    const { path: given, relativePath, filename, mtime, executable, ...digests } = readMetadata(metadata);
    // Uppy sends the text "null" for a file that is in no folder.
    const path = given ?? ((relativePath !== 'null' && relativePath?.replace(/^\//, '')) || filename);
    if (path === undefined) throw new WharfError('invalid-request', 'Upload-Metadata: must have a path or a filename.');
    const id = await call.idToCreate();
    await createUpload(services, ingest, { id, path: checkPath(path), size, mtime, executable, digests, metadata });
    const upload = await uploadOf(services.catalog, ingest.id, id);
    setHeaders(call, upload);
    c.header('location', `${API_ROOT}/ingests/${ingest.id}/uploads/${id}`);
    return presentUpload(upload);
  },

  listUploads: async (call) => {
    const { cursor, limit } = call.query;
    const { id } = await operationAt(call, 'ingest');
    const found = await unfinishedUploads(call.services.catalog, id, cursor ? keyOfCursor(cursor) : '', limit + 1);
    return pageOf(found.map(presentUpload), limit, (upload) => upload.id);
  },

  getUpload: async (call) => {
    const upload = await uploadOf(call.services.catalog, (await operationAt(call, 'ingest')).id, call.param('upload'));
    setHeaders(call, upload);
    return presentUpload(upload);
  },

  appendToUpload: async (call) => {
    const { c, services } = call;
    const ingest = await writableIngest(call);
    if (c.req.header('content-type') !== TUS_MEDIA_TYPE)
      throw new WharfError('unsupported-media-type', `Content-Type must be ${TUS_MEDIA_TYPE}.`);
    const digests = Object.fromEntries(suppliedDigests(c, {}, ['Repr-Digest']));
    const request = { id: call.param('upload'), offset: byteCount(call, 'Upload-Offset'), digests };
    setHeaders(call, await appendToUpload(services, ingest, request, bodyOf(c)));
    return c.body(null, 204);
  },

  discardUpload: async (call) => {
    await discardUpload(call.services, await operationAt(call, 'ingest'), call.param('upload'));
    return call.c.body(null, 204);
  },
};
