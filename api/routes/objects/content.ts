import contentDisposition from 'content-disposition';
import { readableFiles } from '../../../core/objects/files/file-access.js';
import { findInTree, type Reference, type StoredFile } from '../../../core/objects/files/trees.js';
import { readContent } from '../../../core/storage/content-reader.js';
import { nameOfDownload, Outgoing } from '../../../core/transfers/download/outgoing.js';
import { withLayout } from '../../../core/transfers/download/wrappers.js';
import { readReference } from '../../../core/transfers/references/fetch.js';
import { WharfError } from '../../../lib/errors.js';
import { PACKAGE_TYPES } from '../../../lib/packages/formats.js';
import { writeTar } from '../../../lib/packages/tar.js';
import { writeZip } from '../../../lib/packages/zip-writer.js';
import { nameOf, quote } from '../../../lib/paths.js';
import type { TreeRef } from '../../../model/objects/trees.js';
import type { DownloadPlan } from '../../../model/plans.js';
import type { ContentQuery, contentRoutes } from '../../../model/routes/objects/content.js';
import { pageOfTree } from '../../context.js';
import { countDownload } from '../../count-download.js';
import type { Call, Handlers } from '../../route.js';
import { type Sending, sendBytes, sendStream } from '../../send-bytes.js';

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

export const contentHandlers: Handlers<typeof contentRoutes> = {
  getZip: (call) => sendContent(call, ''),

  getContent: (call) => sendContent(call, call.param('path').replace(/\/$/, '')),
};
