// How a cached file gets into a workspace. None is trusted by its name: a crash or an uncontained app may have changed it.

import { chmodSync, linkSync, readFileSync, rmSync, type Stats } from 'node:fs';
import { createFile, setExecutable, setMtime } from '../../../client/tree-writer.js';
import { parseMtime } from '../../../lib/files/file-times.js';
import { sha256Of } from '../../../lib/ids.js';
import { onThread } from '../../../lib/threads/bulk-threads.js';
import type { BatchFile } from '../../../model/objects/trees.js';
import type { CachedFiles } from './cached-files.js';

/** Up to this size, a file is read in one blocking call, and its digest is checked at each use. */
export const SMALL_BYTES = 256 * 1024;

export interface Order {
  file: BatchFile;
  target: string;
  /** Whether the app cannot write to its inputs. */
  mayLink: boolean;
  signal: AbortSignal;
}

function looksLike({ mode, mtimeMs }: Stats, { executable = false, mtime }: BatchFile): boolean {
  const isSameTime = !mtime || Math.abs(mtimeMs - Number(parseMtime(mtime)) * 1000) < 0.001;
  return isSameTime && executable === ((mode & 0o100) !== 0);
}

function giveLooks(path: string, file: BatchFile): void {
  setExecutable(path, file);
  setMtime(path, file.mtime);
}

/** All links share a mode and a time, so those can be changed only while no workspace has the file. */
function linked(files: CachedFiles, { file, target }: Order): boolean {
  const [cached, stats] = [files.pathOf(file.sha256), files.find(file.sha256)];
  if (!stats) return false;
  if (!looksLike(stats, file)) {
    if (stats.nlink > 1) return false;
    giveLooks(cached, file);
  }
  try {
    linkSync(cached, target);
    return true;
  } catch {
    // A file system without links, or a file with too many. Any other cause shows again in the copy.
    return false;
  }
}

/** Moves its ctime, which is what eviction goes by, and leaves the time that its links show. */
function noteUse(cached: string, { mode }: Stats): void {
  chmodSync(cached, mode);
}

function handOutSmall(files: CachedFiles, order: Order, stats: Stats): boolean {
  const { file, target, mayLink } = order;
  const cached = files.pathOf(file.sha256);
  const bytes = readFileSync(cached);
  if (sha256Of(bytes) !== file.sha256) return false;
  if (mayLink && linked(files, order)) return true;
  noteUse(cached, stats);
  return createFile(target, file, bytes);
}

async function isSound(files: CachedFiles, { file: { sha256 }, signal }: Order, { ino }: Stats): Promise<boolean> {
  if (files.seals.holds(files.pathOf(sha256))) return true;
  const [found] = await onThread('examineFiles', { root: files.folder, paths: [sha256] }, signal);
  return Boolean(found && 'sha256' in found && found.sha256 === sha256) && files.find(sha256)?.ino === ino;
}

async function handOutLarge(files: CachedFiles, order: Order, stats: Stats): Promise<boolean> {
  const { file, target, mayLink, signal } = order;
  const cached = files.pathOf(file.sha256);
  if (mayLink) {
    if (!(await isSound(files, order, stats))) return false;
    const isLinked = linked(files, order);
    files.seals.set(cached);
    if (isLinked) return true;
  } else noteUse(cached, stats);
  const [isRight] = await onThread('copyFiles', [{ file: cached, sha256: file.sha256, target }], signal);
  if (isRight) giveLooks(target, file);
  return Boolean(isRight);
}

/** False if the cache does not have the file, or only a damaged one, which it then drops. */
export async function handOut(files: CachedFiles, order: Order, onFault: (error?: unknown) => void): Promise<boolean> {
  const { file, target, signal } = order;
  const stats = files.find(file.sha256);
  if (!stats) return false;
  try {
    const handOutBySize = file.size <= SMALL_BYTES ? handOutSmall : handOutLarge;
    if (stats.isFile() && stats.size === file.size && (await handOutBySize(files, order, stats))) return true;
    onFault();
  } catch (error) {
    signal.throwIfAborted();
    // If it is the workspace's fault, fetching the file meets it again, and reports it.
    onFault(error);
  }
  rmSync(target, { force: true });
  files.drop(file.sha256);
  return false;
}
