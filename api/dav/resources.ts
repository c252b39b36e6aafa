import { only } from '../../core/db/connection.js';
import { readableFiles } from '../../core/objects/files/file-access.js';
import { ownEntries } from '../../core/objects/files/folders.js';
import { findInTree, readEntries, type StoredEntry } from '../../core/objects/files/trees.js';
import { listObjects } from '../../core/objects/lists.js';
import { getVersion } from '../../core/objects/objects.js';
import { listOperations } from '../../core/operations/operations.js';
import { closedToClient } from '../../core/operations/transitions.js';
import type { Staged } from '../../core/transfers/ingest/dav.js';
import { readSegments, withBytes } from '../../core/transfers/ingest/locate.js';
import { ingestToWrite } from '../../core/transfers/ingest/receive.js';
import { findReceived, readReceived, type StagedEntryRow } from '../../core/transfers/ingest/staged-entries.js';
import { StagingArea } from '../../core/transfers/staging-area.js';
import { WharfError } from '../../lib/errors.js';
import { readExtent } from '../../lib/files/read-bytes.js';
import { sha256Of } from '../../lib/ids.js';
import { checkPath, joinPath, nameOf, parentOf, quote } from '../../lib/paths.js';
import type { UserPrincipal } from '../../model/people/roles.js';
import { attachment, sendFile } from '../routes/objects/content.js';
import { type Sending, sendBytes } from '../send-bytes.js';

// What lies at each address below /dav.

export const DAV_ROOT = '/dav';

export interface Resource {
  /** Below /dav, without slashes at its ends. */
  address: string;
  title?: string;
  mtime: Date;
  /** Absent for a folder. */
  file?: { size?: number; mediaType: string; etag: string; send(): Promise<Response> };
  children?(): AsyncIterable<Resource[]>;
}

export interface DavRequest extends Sending {
  principal: UserPrincipal;
}

const PAGE = 1000;

export function addressOf(rawPath: string): string {
  return decodeURIComponent(rawPath)
    .slice(DAV_ROOT.length + 1)
    .replace(/\/$/, '');
}

/** Undefined for an address that is not in a staging area. */
export async function stagedAt({ services, principal }: DavRequest, address: string): Promise<Staged | undefined> {
  const [top, id, ...names] = address.split('/');
  if (top !== 'ingests' || !id) return undefined;
  const ingest = await ingestToWrite(services.catalog, principal, id);
  if (ingest.transferred || ingest.done) throw new WharfError('forbidden', closedToClient(ingest).message);
  return { ingest, path: names.length > 0 ? checkPath(names.join('/')) : '' };
}

function stagedResource(request: DavRequest, { ingest, path }: Staged, stagedEntry?: StagedEntryRow): Resource {
  const { services } = request;
  const common = {
    address: joinPath('ingests', ingest.id, path),
    mtime: new Date(stagedEntry?.mtime ?? ingest.createdAt),
  };
  async function* children(): AsyncGenerator<Resource[]> {
    for await (const page of ownEntries(path, (range) => readReceived(services.catalog, ingest, range))) {
      yield page.map((child) =>
        typeof child === 'string'
          ? stagedResource(request, { ingest, path: child })
          : stagedResource(request, { ingest, path: child.path }, child),
      );
    }
  }
  if (stagedEntry?.type !== 'file') return { ...common, children };
  const { size, segments } = stagedEntry;
  const mediaType = stagedEntry.mediaType ?? 'application/octet-stream';
  const etag = stagedEntry.sha256 ?? `${stagedEntry.position}`;
  async function* read(range?: { start: number; end: number }): AsyncGenerator<Uint8Array> {
    if (segments) yield* readSegments(new StagingArea(services.home, ingest.id), segments, range);
    else if (stagedEntry)
      yield* readExtent(only(await withBytes(services, services.catalog, ingest, [stagedEntry])), range);
  }
  const headers = {
    'content-type': mediaType,
    'content-disposition': attachment(nameOf(path)),
    'last-modified': common.mtime.toUTCString(),
  };
  return { ...common, file: { size, mediaType, etag, send: () => sendBytes(request, { size, etag, headers, read }) } };
}

export async function findStaged(request: DavRequest, staged: Staged): Promise<Resource | undefined> {
  const stagedEntry = staged.path
    ? await findReceived(request.services.catalog, staged.ingest, staged.path)
    : undefined;
  return stagedEntry || !staged.path ? stagedResource(request, staged, stagedEntry) : undefined;
}

/** `name` is ID, perhaps followed by @VERSION, then perhaps by ~VIEW. */
async function findArchived(request: DavRequest, name: string, path: string): Promise<Resource | undefined> {
  const { catalog } = request.services;
  const [, id, version, view] = /^(\w+)(?:@([1-9]\d{0,8}))?(?:~(\w[\w.+-]*))?$/.exec(name) ?? [];
  if (!id) return undefined;
  const tree = await readableFiles(catalog, request.principal, id, {
    version: version ? Number(version) : undefined,
    view,
  });
  const { createdAt } = await getVersion(catalog, tree.object, tree.version);
  function resourceOf(entry: StoredEntry | string): Resource {
    const own = typeof entry === 'string' ? { path: entry, mtime: null } : entry;
    const common = { address: joinPath('objects', name, own.path), mtime: new Date(own.mtime ?? createdAt) };
    async function* children(): AsyncGenerator<Resource[]> {
      for await (const page of ownEntries(own.path, (range) => readEntries(catalog, tree, range)))
        yield page.map(resourceOf);
    }
    if (typeof entry === 'string' || (entry.sha256 === null && entry.url === null)) return { ...common, children };
    const measured = entry.url === null ? { size: entry.size, etag: entry.sha256 } : { etag: sha256Of(entry.url) };
    return { ...common, file: { ...measured, mediaType: entry.mediaType, send: () => sendFile(request, tree, entry) } };
  }
  const entry = await findInTree(catalog, tree, path);
  return entry && resourceOf(entry);
}

async function* listed(top: string, { services: { catalog }, principal }: DavRequest): AsyncGenerator<Resource[]> {
  if (!top) return yield ['objects', 'ingests'].map((address) => ({ address, mtime: new Date() }));
  for (let cursor: string | undefined; ; ) {
    const { items, next } = await (top === 'objects'
      ? listObjects(catalog, principal, { cursor, limit: PAGE })
      : listOperations(catalog, principal, { cursor, limit: PAGE, kind: 'ingest', open: true }));
    yield items.map((item) => ({
      address: `${top}/${item.id}`,
      title: 'title' in item ? item.title : item.summary,
      mtime: new Date(item.createdAt),
    }));
    if (!next) return;
    cursor = next;
  }
}

export async function findResource(request: DavRequest, address: string): Promise<Resource | undefined> {
  if (['', 'objects', 'ingests'].includes(address))
    return { address, mtime: new Date(), children: () => listed(address, request) };
  const [top, name = '', ...names] = address.split('/');
  if (top === 'objects') return findArchived(request, name, names.join('/'));
  const staged = await stagedAt(request, address);
  return staged && findStaged(request, staged);
}

export async function checkHasFolder(request: DavRequest, { ingest, path }: Staged): Promise<void> {
  const parent = await findStaged(request, { ingest, path: parentOf(path) });
  if (!parent?.children)
    throw new WharfError('path-conflict', `There is no folder ${quote(parentOf(path))}. Make it first.`);
}

export function nothingAt(address: string): WharfError {
  return new WharfError('not-found', `There is nothing at ${quote(`${DAV_ROOT}/${address}`)}.`);
}
