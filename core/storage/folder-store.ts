import { type FileHandle, open, readdir, rmdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import pMap from 'p-map';
import { awaitedLater } from '../../lib/async/batches.js';
import type { Examined } from '../../lib/digests.js';
import { isAbsence, messageOf } from '../../lib/errors.js';
import { removeTree, SyncList, syncPath, unlessMissing } from '../../lib/files/files.js';
import { observed, writeHashed } from '../../lib/files/write-stream.js';
import { newId } from '../../lib/ids.js';
import { addAncestors } from '../../lib/paths.js';
import { onThread } from '../../lib/threads/bulk-threads.js';
import type { Archive } from './archive/archive.js';
import { DECLARATION, isOfUnfinishedRoot } from './archive/layout.js';
import type { ByteRange, Incoming, OpenFile, Store } from './store.js';
import { isFingerprint, openIncoming, Unreachable } from './store.js';

const CHUNK_BYTES = 1024 * 1024;
const LISTED_AT_ONCE = 5000;

/** Reads the next chunk while the last is being used. */
async function* chunksOf(file: FileHandle, { start, end }: ByteRange): AsyncGenerator<Uint8Array> {
  async function readAt(position: number): Promise<Uint8Array> {
    const chunk = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, end - position + 1));
    return chunk.length > 0 ? chunk.subarray(0, (await file.read(chunk, 0, chunk.length, position)).bytesRead) : chunk;
  }
  try {
    for (let position = start, chunk = await readAt(start); chunk.length > 0; ) {
      position += chunk.length;
      const next = awaitedLater(readAt(position));
      yield chunk;
      chunk = await next;
    }
  } finally {
    // This waits for a read that is under way.
    await file.close();
  }
}

/** Undefined where the path, or a folder on it, is not there. */
function unlessAbsent<T>(work: Promise<T>): Promise<T | undefined> {
  return work.catch((error) => (isAbsence(error) ? undefined : Promise.reject(error)));
}

export class FolderStore implements Store {
  readonly address: string;

  constructor(readonly archive: Archive) {
    this.address = archive.root;
  }

  async probe(): Promise<'root' | 'empty' | 'other'> {
    try {
      const names = (await unlessMissing(readdir(this.address))) ?? [];
      if (names.includes(DECLARATION)) return 'root';
      return names.every((name) => name === 'lost+found' || isOfUnfinishedRoot(name)) ? 'empty' : 'other';
    } catch (error) {
      throw new Unreachable(this.address, `${messageOf(error)}.`, error);
    }
  }

  async checkPresent(): Promise<void> {
    if (!(await this.archive.isPresent().catch(() => false)))
      throw new Unreachable(this.address, 'there is no OCFL storage root. Is its disk mounted?');
  }

  create(): Promise<void> {
    return this.archive.create();
  }

  localFile(path: string): string {
    return `${this.address}/${path}`;
  }

  async *list(folder: string): AsyncGenerator<string[]> {
    let batch: string[] = [];
    const pending = [''];
    for (let below = pending.pop(); below !== undefined; below = pending.pop()) {
      const names = await this.children(`${folder}/${below}`);
      if (names.length === 0 && below) batch.push(below);
      for (const name of names) (name.endsWith('/') ? pending : batch).push(below + name);
      if (batch.length < LISTED_AT_ONCE) continue;
      yield batch;
      batch = [];
    }
    if (batch.length > 0) yield batch;
  }

  async children(folder: string): Promise<string[]> {
    const found = await unlessAbsent(readdir(this.localFile(folder), { withFileTypes: true }));
    if (!found) await this.checkPresent();
    return (found ?? []).map((entry) => (entry.isDirectory() ? `${entry.name}/` : entry.name));
  }

  async open(path: string, range?: ByteRange): Promise<OpenFile | undefined> {
    const file = await unlessAbsent(open(this.localFile(path)));
    const stats = await file?.stat().catch((error) => file.close().then(() => Promise.reject(error)));
    if (file && stats?.isFile())
      return {
        size: stats.size,
        bytes: chunksOf(file, range ?? { start: 0, end: stats.size - 1 }),
        hasOwnChunks: true,
      };
    await file?.close();
    await this.checkPresent();
    return undefined;
  }

  async examine(paths: string[], signal: AbortSignal): Promise<Examined[]> {
    const readings = await onThread('examineFiles', { root: this.address, paths }, signal);
    if (!readings.every(isFingerprint)) await this.checkPresent();
    return readings;
  }

  async put<File extends Incoming>(files: File[], writer: string, signal: AbortSignal): Promise<File[]> {
    // A fixed name, so that the next try clears what a crash has left.
    const name = `copy-${writer}`;
    await this.archive.removePending(name);
    if (files.length === 0) return [];
    // A try that has lost its lock may still be writing.
    const scratch = await this.archive.makePending(join(name, newId(6)));
    try {
      const targets = files.map((_, index) => `${scratch}/${index}`);
      const arrived = await this.#fetch(files, targets, signal);
      const moves = files.flatMap(({ path }, index) =>
        arrived[index] ? [{ from: `${scratch}/${index}`, to: this.localFile(path) }] : [],
      );
      const [contents, names] = [new SyncList(scratch), new SyncList(this.address)];
      for (const { from } of moves) contents.add(from);
      await contents.sync();
      await onThread('moveFiles', moves, signal);
      const folders = new Set(['']);
      for (const [index, { path }] of files.entries()) if (arrived[index]) addAncestors(path, folders);
      for (const folder of folders) names.add(this.localFile(folder));
      await names.sync();
      return files.filter((_, index) => !arrived[index]);
    } finally {
      await this.archive.removePending(name);
    }
  }

  async #fetch(files: Incoming[], targets: string[], signal: AbortSignal): Promise<boolean[]> {
    const copies = files.map(({ from, sha256 }, index) => {
      const file = 'store' in from ? from.store.localFile(from.path) : undefined;
      return file ? { file, sha256, target: targets[index] ?? '' } : null;
    });
    const copied = copies.some(Boolean) ? await onThread('copyFiles', copies, signal) : [];
    async function fetchOne(file: Incoming, index: number): Promise<boolean> {
      if (copies[index]) return copied[index] === true;
      const source = await openIncoming(file);
      if (!source) return false;
      const bytes = observed(source.bytes, () => signal.throwIfAborted());
      return (await writeHashed(targets[index] ?? '', bytes)).sha256 === file.sha256;
    }
    return pMap(files, fetchOne, { concurrency: 8, signal });
  }

  async remove(paths: string[]): Promise<void> {
    await this.checkPresent();
    for (const path of paths) await removeTree(this.localFile(path.replace(/\/$/, '')));
    for (const folder of new Set(paths.map((path) => dirname(this.localFile(path))))) {
      let above = folder;
      while (above !== this.address && (await rmdir(above).then(() => true, isAbsence))) above = dirname(above);
      await unlessMissing(syncPath(above));
    }
  }
}
