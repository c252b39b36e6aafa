import { randomUUID } from 'node:crypto';
import { and, eq, gt, sql } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import { checkPath, isAtOrBelow, parentOf, quote } from '../../../lib/paths.js';
import { type Catalog, type Db, fromNow, only } from '../../db/connection.js';
import { withLock } from '../../db/lock.js';
import { davLocks } from '../../db/schema/transfers.js';
import { keyOfPath } from '../../objects/files/trees.js';
import type { OperationOf } from '../../operations/operations.js';
import type { TransferServices } from '../services.js';
import { changeStagedEntries } from './receive.js';
import type { StagedEntry, StagedEntryRow } from './staged-entries.js';
import { findReceived, forgetReceived, isAtOrBelowPath, rewriteStagedEntries, stageEntries } from './staged-entries.js';

// What WebDAV does to a staging area. Without write locks, Finder and Windows take a share for read-only. They bind WebDAV
// clients alone, and `tokens` are those of the locks that a request holds.

/** A path in an open staging area. */
export interface Staged {
  ingest: OperationOf<'ingest'>;
  path: string;
}

export type DavLock = typeof davLocks.$inferSelect;

export function locksOf(db: Db, { ingest }: Staged): Promise<DavLock[]> {
  return db
    .select()
    .from(davLocks)
    .where(and(eq(davLocks.operationId, ingest.id), gt(davLocks.expiresAt, sql`now()`)));
}

export function covers(lock: Pick<DavLock, 'path' | 'deep'>, path: string): boolean {
  return lock.deep ? isAtOrBelow(path, lock.path) : lock.path === path;
}

function lockedError({ path }: DavLock): WharfError {
  return new WharfError('locked', `Another WebDAV client has locked ${quote(path || '/')}.`);
}

/** Throws unless the request has a token for each lock on the path, below it, or on its folder if that is to change. */
export async function checkUnlocked(db: Db, tokens: string[], staged: Staged, changesFolder: boolean): Promise<void> {
  const locks = await locksOf(db, staged);
  const { path } = staged;
  const held = locks.filter(({ token }) => tokens.includes(token));
  const relevant = locks.filter(
    (lock) => covers(lock, path) || isAtOrBelow(lock.path, path) || (changesFolder && lock.path === parentOf(path)),
  );
  const blocking = relevant.find((lock) => !held.some((own) => own.path === lock.path));
  if (blocking) throw lockedError(blocking);
  if (tokens.length > 0 && held.length === 0) throw new WharfError('precondition-failed', 'The lock has ended.');
}

async function dropLocks(db: Db, { ingest, path }: Staged): Promise<void> {
  await db
    .delete(davLocks)
    .where(and(eq(davLocks.operationId, ingest.id), sql`starts_with(path || '/', ${`${path}/`})`));
}

export function addLock(
  catalog: Catalog,
  staged: Staged,
  wanted: Pick<DavLock, 'deep' | 'exclusive' | 'owner'>,
  ttlMs: number,
): Promise<DavLock> {
  const lock = {
    ...wanted,
    token: `opaquelocktoken:${randomUUID()}`,
    operationId: staged.ingest.id,
    path: staged.path,
  };
  return withLock(catalog, `dav ${staged.ingest.id}`, async (tx) => {
    const rival = (await locksOf(tx, staged)).find(
      (one) => (one.exclusive || lock.exclusive) && (covers(one, lock.path) || covers(lock, one.path)),
    );
    if (rival) throw lockedError(rival);
    const row = { ...lock, expiresAt: fromNow(ttlMs) };
    return only(await tx.insert(davLocks).values(row).returning());
  });
}

export function refreshLock(catalog: Catalog, staged: Staged, tokens: string[], ttlMs: number): Promise<DavLock> {
  const expiresAt = fromNow(ttlMs);
  return withLock(catalog, `dav ${staged.ingest.id}`, async (tx) => {
    const own = (await locksOf(tx, staged)).find((one) => covers(one, staged.path) && tokens.includes(one.token));
    if (!own) throw new WharfError('precondition-failed', 'There is no such lock to refresh.');
    return only(await tx.update(davLocks).set({ expiresAt }).where(eq(davLocks.token, own.token)).returning());
  });
}

export async function removeLock(db: Db, staged: Staged, token: string | undefined): Promise<void> {
  const own = (await locksOf(db, staged)).find((one) => one.token === token && covers(one, staged.path));
  if (!own) throw new WharfError('wrong-state', 'There is no such lock here.');
  await db.delete(davLocks).where(eq(davLocks.token, own.token));
}

export function removeStaged(services: TransferServices, tokens: string[], staged: Staged): Promise<void> {
  return changeStagedEntries(services, staged.ingest, async (tx) => {
    await checkUnlocked(tx, tokens, staged, true);
    await forgetReceived(tx, staged.ingest.id, staged.path);
    await dropLocks(tx, staged);
  });
}

/** It replaces what is at the target. A shallow copy of a folder is empty. */
export function copyOrMoveStaged(
  services: TransferServices,
  tokens: string[],
  source: Staged,
  target: Staged,
  how: 'move' | 'copy' | 'shallow-copy',
): Promise<void> {
  const { ingest, path } = source;
  const chosen = how === 'shallow-copy' ? sql`key = ${keyOfPath(path)}` : isAtOrBelowPath(path);
  const renamed = (stagedEntry: StagedEntryRow): StagedEntry[] => [
    { ...stagedEntry, path: checkPath(target.path + stagedEntry.path.slice(path.length)), mediaType: null },
  ];
  return changeStagedEntries(services, ingest, async (tx) => {
    if (how === 'move') await checkUnlocked(tx, tokens, source, true);
    await checkUnlocked(tx, tokens, target, true);
    await forgetReceived(tx, ingest.id, target.path);
    await rewriteStagedEntries(tx, ingest, chosen, renamed, { keep: how !== 'move' });
    if (how === 'move') await dropLocks(tx, source);
  });
}

/** Without a time it changes nothing, but is refused where a change would be. */
export function setStagedTime(
  services: TransferServices,
  tokens: string[],
  staged: Staged,
  mtime?: string,
): Promise<void> {
  const { ingest, path } = staged;
  return changeStagedEntries(services, ingest, async (tx) => {
    await checkUnlocked(tx, tokens, staged, false);
    const entry = mtime && path && (await findReceived(tx, ingest, path));
    if (entry) await stageEntries(tx, ingest, [{ ...entry, type: entry.type === 'file' ? 'file' : 'folder', mtime }]);
  });
}
