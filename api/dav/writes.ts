import { checkIfMatch } from '../../core/db/etags.js';
import { checkUnlocked, copyOrMoveStaged, removeStaged, type Staged } from '../../core/transfers/ingest/dav.js';
import { receiveFile, recordReceived } from '../../core/transfers/ingest/receive.js';
import { WharfError } from '../../lib/errors.js';
import { isAtOrBelow, joinPath, quote } from '../../lib/paths.js';
import type { ApiContext } from '../context.js';
import { bodyOf, checkRawPath, rawPathOf, readSmallBody } from '../request.js';
import { suppliedDigests } from '../supplied-digests.js';
import { submittedTokens } from './locks.js';
import { timeOf } from './properties.js';
import type { DavRequest, Resource } from './resources.js';
import { addressOf, checkHasFolder, DAV_ROOT, findStaged, nothingAt, stagedAt } from './resources.js';

// WebDAV's changes to a staging area. All but PUT touch only staged entries.

function notAllowed(reason: string): WharfError {
  return new WharfError('method-not-allowed', reason);
}

function checkPreconditions(c: ApiContext, existing: Resource | undefined): void {
  const [ifMatch, ifNoneMatch] = [c.req.header('if-match'), c.req.header('if-none-match')];
  if ((ifNoneMatch === '*' && existing) || (ifMatch && !existing)) {
    throw new WharfError('precondition-failed', existing ? 'It exists already.' : 'It does not exist.');
  }
  if (existing?.file) checkIfMatch(ifMatch, `"${existing.file.etag}"`);
}

/** Finder sends a body in chunks, and its length in a header of its own. */
async function* checkedBody(c: ApiContext): AsyncGenerator<Uint8Array> {
  let length = 0;
  for await (const chunk of bodyOf(c)) {
    length += chunk.length;
    yield chunk;
  }
  const expected = c.req.header('x-expected-entity-length');
  if (expected && Number(expected) !== length) {
    throw new WharfError(
      'incomplete-transfer',
      `The file was to have ${Number(expected)} bytes, but ${length} arrived.`,
    );
  }
}

export async function put(request: DavRequest, staged: Staged): Promise<Response> {
  const { c, services } = request;
  const { ingest, path } = staged;
  const existing = await findStaged(request, staged);
  if (existing?.children) throw notAllowed(`${quote(path)} is a folder.`);
  if (c.req.header('content-range'))
    throw new WharfError('invalid-request', 'Content-Range is not supported. Send the whole file.');
  await checkHasFolder(request, staged);
  await checkUnlocked(services.catalog, submittedTokens(c), staged, !existing);
  checkPreconditions(c, existing);
  const seconds = c.req.header('x-oc-mtime');
  const mtime = seconds ? timeOf(Number(seconds) * 1000) : undefined;
  const sent = { path, mtime, digests: suppliedDigests(c, {}) };
  const { sha256 } = await receiveFile(services, ingest, sent, checkedBody(c));
  return c.body(null, existing ? 204 : 201, { etag: `"${sha256}"`, ...(mtime && { 'x-oc-mtime': 'accepted' }) });
}

export async function mkcol(request: DavRequest, staged: Staged): Promise<Response> {
  const { c, services } = request;
  if ((await readSmallBody(c)).length > 0) throw new WharfError('unsupported-media-type', 'MKCOL takes no body.');
  if (await findStaged(request, staged)) throw notAllowed(`${quote(staged.path)} exists already.`);
  await checkHasFolder(request, staged);
  await checkUnlocked(services.catalog, submittedTokens(c), staged, true);
  await recordReceived(services, staged.ingest, [{ type: 'folder', path: staged.path }]);
  return c.body(null, 201);
}

async function existingAt(request: DavRequest, staged: Staged): Promise<Resource> {
  if (!staged.path)
    throw new WharfError('forbidden', 'The staging area itself stays. Discard it with "wharf upload discard".');
  const resource = await findStaged(request, staged);
  if (!resource) throw nothingAt(joinPath('ingests', staged.ingest.id, staged.path));
  checkPreconditions(request.c, resource);
  return resource;
}

export async function remove(request: DavRequest, staged: Staged): Promise<Response> {
  await existingAt(request, staged);
  await removeStaged(request.services, submittedTokens(request.c), staged);
  return request.c.body(null, 204);
}

async function destinationOf(request: DavRequest, source: Staged): Promise<Staged> {
  const base = new URL(request.services.publicUrl).pathname.replace(/\/$/, '');
  const rawPath = rawPathOf(request.c.req.header('destination')).slice(base.length);
  checkRawPath(rawPath);
  const target = rawPath.startsWith(`${DAV_ROOT}/`) ? await stagedAt(request, addressOf(rawPath)) : undefined;
  if (target?.ingest.id !== source.ingest.id)
    throw new WharfError('forbidden', 'The Destination must be in the same staging area.');
  if (isAtOrBelow(target.path, source.path) || isAtOrBelow(source.path, target.path)) {
    throw new WharfError('forbidden', 'The source and the Destination must not contain each other.');
  }
  return target;
}

export async function copyOrMove(request: DavRequest, source: Staged): Promise<Response> {
  const { c, services } = request;
  await existingAt(request, source);
  const target = await destinationOf(request, source);
  const replaces = await findStaged(request, target);
  if (replaces && c.req.header('overwrite')?.toUpperCase() === 'F')
    throw new WharfError('precondition-failed', `${quote(target.path)} exists already.`);
  await checkHasFolder(request, target);
  const copy = c.req.header('depth') === '0' ? 'shallow-copy' : 'copy';
  await copyOrMoveStaged(services, submittedTokens(c), source, target, c.req.method === 'COPY' ? copy : 'move');
  return c.body(null, replaces ? 204 : 201);
}
