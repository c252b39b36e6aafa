import { randomUUID } from 'node:crypto';
import { and, eq, gt, sql } from 'drizzle-orm';
import { type Db, fromNow, only } from '../../core/db/connection.js';
import { withLock } from '../../core/db/lock.js';
import { davLocks } from '../../core/db/schema/transfers.js';
import { receiveFile } from '../../core/transfers/ingest/receive.js';
import { WharfError } from '../../lib/errors.js';
import { encoded } from '../../lib/files/write-stream.js';
import { isAtOrBelow, joinPath, parentOf, quote } from '../../lib/paths.js';
import { XML_DECLARATION, XML_HEADERS } from '../../lib/text/xml.js';
import type { ApiContext, ApiServices } from '../context.js';
import { checkHasFolder, type DavRequest, findStaged, type Staged } from './resources.js';
import { davChild, hrefOf, readXmlBody, serialised } from './xml.js';

// Write locks, without which Finder and Windows take a share for read-only. They bind WebDAV clients alone.

export type Lock = typeof davLocks.$inferSelect;

const LONGEST_SECONDS = 3600;

export function locksOf(db: Db, { ingest }: Staged): Promise<Lock[]> {
  return db
    .select()
    .from(davLocks)
    .where(and(eq(davLocks.operationId, ingest.id), gt(davLocks.expiresAt, sql`now()`)));
}

export function covers(lock: Pick<Lock, 'path' | 'deep'>, path: string): boolean {
  return lock.deep ? isAtOrBelow(path, lock.path) : lock.path === path;
}

function submittedTokens(c: ApiContext): string[] {
  return Array.from(
    (c.req.header('if') ?? '').matchAll(/(?<!Not\s*)<(opaquelocktoken:[^>]+)>/gi),
    ([, token = '']) => token,
  );
}

function lockedError({ path }: Lock): WharfError {
  return new WharfError('locked', `Another WebDAV client has locked ${quote(path || '/')}.`);
}

/** Throws unless the request has a token for each lock on the path, below it, or on its folder if that is to change. */
export async function checkUnlocked(db: Db, c: ApiContext, staged: Staged, changesFolder: boolean): Promise<void> {
  const [locks, tokens] = [await locksOf(db, staged), submittedTokens(c)];
  const { path } = staged;
  const held = locks.filter(({ token }) => tokens.includes(token));
  const relevant = locks.filter(
    (lock) => covers(lock, path) || isAtOrBelow(lock.path, path) || (changesFolder && lock.path === parentOf(path)),
  );
  const blocking = relevant.find((lock) => !held.some((own) => own.path === lock.path));
  if (blocking) throw lockedError(blocking);
  if (tokens.length > 0 && held.length === 0) throw new WharfError('precondition-failed', 'The lock has ended.');
}

export async function dropLocks(db: Db, { ingest, path }: Staged): Promise<void> {
  await db
    .delete(davLocks)
    .where(and(eq(davLocks.operationId, ingest.id), sql`starts_with(path || '/', ${`${path}/`})`));
}

export function describeLock(
  services: ApiServices,
  { operationId, path, token, deep, exclusive, owner, expiresAt }: Lock,
): string {
  const seconds = Math.max(1, Math.round((expiresAt.getTime() - Date.now()) / 1000));
  return (
    `<D:activelock><D:locktype><D:write/></D:locktype><D:lockscope><D:${exclusive ? 'exclusive' : 'shared'}/></D:lockscope>` +
    `<D:depth>${deep ? 'infinity' : 0}</D:depth>${owner}<D:timeout>Second-${seconds}</D:timeout>` +
    `<D:locktoken><D:href>${token}</D:href></D:locktoken>` +
    `<D:lockroot>${hrefOf(services, joinPath('ingests', operationId, path), false)}</D:lockroot></D:activelock>`
  );
}

export async function lock(request: DavRequest, staged: Staged): Promise<Response> {
  const { c, services } = request;
  const { ingest, path } = staged;
  const info = await readXmlBody(c, 'lockinfo');
  const seconds = Math.min(
    Number(/Second-(\d+)/i.exec(c.req.header('timeout') ?? '')?.[1]) || LONGEST_SECONDS,
    LONGEST_SECONDS,
  );
  const expiresAt = fromNow(seconds * 1000);
  const isNew = info && !(await findStaged(request, staged));
  if (isNew) await checkHasFolder(request, staged);

  const held = await withLock(services.catalog, `dav ${ingest.id}`, async (tx) => {
    const locks = await locksOf(tx, staged);
    if (!info) {
      const own = locks.find((one) => covers(one, path) && submittedTokens(c).includes(one.token));
      if (!own) throw new WharfError('precondition-failed', 'There is no such lock to refresh.');
      return only(await tx.update(davLocks).set({ expiresAt }).where(eq(davLocks.token, own.token)).returning());
    }
    const wanted = {
      path,
      deep: c.req.header('depth') !== '0',
      exclusive: !davChild(davChild(info, 'lockscope'), 'shared'),
    };
    const rival = locks.find(
      (one) => (one.exclusive || wanted.exclusive) && (covers(one, path) || covers(wanted, one.path)),
    );
    if (rival) throw lockedError(rival);
    const identity = {
      token: `opaquelocktoken:${randomUUID()}`,
      operationId: ingest.id,
      owner: serialised(davChild(info, 'owner')),
    };
    return only(
      await tx
        .insert(davLocks)
        .values({ ...identity, ...wanted, expiresAt })
        .returning(),
    );
  });
  // RFC 4918, 7.3: locking a free name makes an empty file.
  if (isNew) await receiveFile(services, ingest, { path, digests: [] }, encoded([]));
  const body = `${XML_DECLARATION}<D:prop xmlns:D="DAV:"><D:lockdiscovery>${describeLock(services, held)}</D:lockdiscovery></D:prop>\n`;
  return c.body(body, isNew ? 201 : 200, { ...XML_HEADERS, 'lock-token': `<${held.token}>` });
}

export async function unlock({ c, services }: DavRequest, staged: Staged): Promise<Response> {
  const token = c.req.header('lock-token')?.replace(/^<|>$/g, '');
  const own = (await locksOf(services.catalog, staged)).find((one) => one.token === token && covers(one, staged.path));
  if (!own) throw new WharfError('wrong-state', 'There is no such lock here.');
  await services.catalog.delete(davLocks).where(eq(davLocks.token, own.token));
  return c.body(null, 204);
}
