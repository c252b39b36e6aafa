import contentDisposition from 'content-disposition';
import { z } from 'zod';
import { readableFiles } from '../../core/catalog/file-access.js';
import type { Reference } from '../../core/catalog/trees.js';
import { findInTree, type StoredFile } from '../../core/catalog/trees.js';
import { writeTar } from '../../core/formats/tar.js';
import { writeZip } from '../../core/formats/zip-writer.js';
import { WharfError } from '../../core/model/errors.js';
import { Glob } from '../../core/model/globs.js';
import { PACKAGE_TYPES } from '../../core/model/packages.js';
import { nameOf, quote } from '../../core/model/paths.js';
import type { DownloadPlan } from '../../core/model/plans.js';
import type { TreeRef } from '../../core/model/trees.js';
import { readReference } from '../../core/references/fetch.js';
import { nameOfDownload, Outgoing } from '../../core/staging/outgoing.js';
import { withLayout } from '../../core/staging/wrappers.js';
import { readContent } from '../../core/storage/content-reader.js';
import { pageOfTree } from '../context.js';
import { countDownload } from '../count-download.js';
import { TreeQuery } from '../request.js';
import { type Call, route } from '../route.js';
import type { Sending } from '../send-bytes.js';
import { sendBytes, sendStream } from '../send-bytes.js';

export function attachment(name: string): string {
  const printable = name.replace(/[\\\p{Cc}]/gu, '_');
  return contentDisposition(printable, { fallback: printable.replace(/[^ -~]/g, '_') });
}

export function sendFile(
  call: Sending,
  tree: TreeRef,
  file: (StoredFile & { url: null }) | Reference,
): Promise<Response> {
  const headers = {
    'content-type': file.mediaType,
    'content-disposition': attachment(nameOf(file.path)),
    link: `<${pageOfTree(call.services, tree)}>; rel="collection"; type="text/html"`,
  };
  if (file.url !== null) {
    return sendStream(call, 200, headers, () => {
      countDownload(call, tree.object);
      return readReference(call.services.catalog, file);
    });
  }
  return sendBytes(call, {
    size: file.size,
    etag: file.sha256,
    headers: {
      ...headers,
      'repr-digest': `sha-256=:${Buffer.from(file.sha256, 'hex').toString('base64')}:`,
      ...(file.mtime && { 'last-modified': new Date(file.mtime).toUTCString() }),
    },
    read(range) {
      // A later range continues a download that has been counted.
      if (!range?.start) countDownload(call, tree.object);
      return readContent(call.services, tree.object, file, range);
    },
  });
}

const ContentQuery = TreeQuery.extend({
  format: z
    .enum(['zip', 'tar', 'bag', 'crate'])
    .default('zip')
    .describe('For a folder. A bag or crate comes in a ZIP.'),
  filter: Glob.optional().describe('For a folder: only the files that match.'),
});
type ContentQuery = z.output<typeof ContentQuery>;

async function* packageOf({ services, principal }: Call, plan: DownloadPlan): AsyncGenerator<Uint8Array> {
  const outgoing = new Outgoing(services, plan);
  const members = outgoing.wrappedMembers(principal);
  try {
    yield* plan.format === 'tar' ? writeTar(members) : writeZip(members);
  } finally {
    await outgoing.close();
  }
}

async function sendContent(call: Call<'anyone', ContentQuery>, path: string): Promise<Response> {
  const { services, query } = call;
  const tree = await readableFiles(services.catalog, call.principal, call.param('id'), query);
  const entry = await findInTree(services.catalog, tree, path);
  if (!entry)
    throw new WharfError('not-found', `Version ${tree.version} of object ${tree.object} has no ${quote(path)}.`);
  if (entry.sha256 !== null || entry.url !== null) return sendFile(call, tree, entry);
  const plan = await withLayout(
    services.catalog,
    { ...tree, folder: path, filter: query.filter, format: query.format },
    services.publicUrl,
  );
  const packing = query.format === 'tar' ? 'tar' : 'zip';
  const headers = {
    'content-type': PACKAGE_TYPES[packing],
    'content-disposition': attachment(`${nameOfDownload(plan)}.${packing}`),
  };
  return sendStream(call, 200, headers, () => {
    countDownload(call, tree.object);
    return packageOf(call, plan);
  });
}

const common = { method: 'GET', audience: 'anyone', forReviewers: true, query: ContentQuery } as const;

const whole = route(
  {
    ...common,
    id: 'getZip',
    path: '/objects/{id}/content',
    summary: 'Get a whole tree as a ZIP, tar, bag or crate',
    response: 'application/zip',
    otherTypes: Object.values(PACKAGE_TYPES),
  },
  (call) => sendContent(call, ''),
);

const single = route(
  {
    ...common,
    id: 'getContent',
    path: '/objects/{id}/content/{path}',
    summary: 'Get a file, or a folder as a ZIP, tar, bag or crate',
    description: 'For a file, Range and HEAD work, and the ETag is its SHA-256. A whole file is checked as it is sent.',
    ranges: true,
    response: '*/*',
  },
  (call) => sendContent(call, call.param('path').replace(/\/$/, '')),
);

export const contentRoutes = [whole, single];
