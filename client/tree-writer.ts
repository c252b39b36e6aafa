import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { dirname } from 'node:path';
import { systemCode, WharfError } from '../lib/errors.js';
import { parseMtime } from '../lib/files/file-times.js';
import { sha256Of } from '../lib/ids.js';
import { nameOf, quote } from '../lib/paths.js';
import type { BatchEntry, BatchFile, Totals } from '../model/objects/trees.js';
import { BatchReader } from './batch.js';

const HELD_IN_MEMORY_BYTES = 1024 * 1024;

/** Something else lies where a file or folder should go. */
export class PathTaken extends WharfError {
  constructor(
    readonly file: string,
    problem = 'exists with other content. Choose another folder, or replace files with --force',
  ) {
    super('path-conflict', `${quote(file)} ${problem}.`);
  }
}

const REASONS: Record<string, string> = {
  ENOSPC: 'its disk is full',
  EDQUOT: 'its disk is full',
  EACCES: 'permission is denied',
  EROFS: 'its disk is read-only',
  // This is also what making nested folders on a read-only disk reports.
  ENOENT: 'its folder is read-only or has gone',
  ENAMETOOLONG: 'the path is too long for this system',
};

export function unwritable(path: string, cause: unknown): unknown {
  const reason = REASONS[systemCode(cause) ?? ''];
  return reason ? new WharfError('unwritable-file', `${quote(path)} cannot be written: ${reason}.`, { cause }) : cause;
}

const buffer = Buffer.allocUnsafe(256 * 1024);

export function digestOfFile(path: string): string {
  const hash = createHash('sha256');
  const descriptor = fs.openSync(path, 'r');
  try {
    for (let length = 1; length > 0; hash.update(buffer.subarray(0, length))) length = fs.readSync(descriptor, buffer);
  } finally {
    fs.closeSync(descriptor);
  }
  return hash.digest('hex');
}

export function setMtime(path: string, mtime: string | undefined): void {
  if (mtime) fs.utimesSync(path, new Date(), parseMtime(mtime));
}

export function setExecutable(path: string, { executable }: Pick<BatchFile, 'executable'>): void {
  const { mode } = fs.lstatSync(path);
  fs.chmodSync(path, executable ? mode | ((mode & 0o444) >> 2) : mode & ~0o111);
}

/** The same at each try, so that what a killed process left is taken up or replaced. */
export function partialOf(target: string): string {
  return `${dirname(target)}/.wharf-${sha256Of(nameOf(target)).slice(0, 32)}.part`;
}

export function isPartial(path: string): boolean {
  return /^\.wharf-[0-9a-f]{32}\.part$/.test(nameOf(path));
}

function modeOf(file: Pick<BatchFile, 'executable'>): number {
  return file.executable ? 0o777 : 0o666;
}

/** False if the name is taken. A file that cannot be written whole is removed again. */
export function createFile(target: string, file: BatchFile, bytes: Uint8Array): boolean {
  let descriptor: number;
  try {
    descriptor = fs.openSync(target, 'wx', modeOf(file));
  } catch (error) {
    if (systemCode(error) === 'EEXIST') return false;
    throw error;
  }
  try {
    for (let done = 0; done < bytes.length; ) done += fs.writeSync(descriptor, bytes, done);
    if (file.mtime) fs.futimesSync(descriptor, Date.now() / 1000, parseMtime(file.mtime));
  } catch (error) {
    fs.rmSync(target, { force: true });
    throw error;
  } finally {
    fs.closeSync(descriptor);
  }
  return true;
}

/** Writes batches into a folder. A file gets its name only once its digest has proved right. */
export class TreeWriter {
  readonly #folders = new Set<string>();
  readonly #folderTimes = new Map<string, string | undefined>();

  constructor(
    private readonly root: string,
    private readonly replace: boolean,
    private readonly resumes = false,
  ) {
    this.#makeFolder(root);
  }

  /** `onEntry` hears of each entry that is dealt with. Nothing is written for a file that has no bytes in the batch. */
  async writeBatch(
    batch: AsyncIterable<Uint8Array>,
    onBytes: (bytes: number) => void,
    onEntry?: (entry: BatchEntry) => void,
  ): Promise<Totals> {
    const totals = { files: 0, bytes: 0 };
    let target = this.root;
    let held: Uint8Array[] = [];
    let large: { path: string; descriptor: number } | undefined;
    const reader = new BatchReader((header) => header as BatchEntry, {
      begin: (entry) => {
        target = `${this.root}/${entry.path}`;
        this.#makeFolder(entry.type === 'folder' ? target : dirname(target));
        if (entry.type === 'folder') this.#folderTimes.set(target, entry.mtime);
        if (entry.type === 'folder' || entry.stored) onEntry?.(entry);
        else if (entry.size > HELD_IN_MEMORY_BYTES) {
          const path = partialOf(target);
          fs.rmSync(path, { force: true });
          large = { path, descriptor: fs.openSync(path, 'wx', modeOf(entry)) };
        }
      },
      bytes: (chunk) => {
        if (large) fs.writeFileSync(large.descriptor, chunk);
        else held.push(chunk);
        onBytes(chunk.length);
      },
      end: (file) => {
        if (large) {
          if (!this.#isPresent(target, file)) fs.renameSync(large.path, target);
          setMtime(target, file.mtime);
        } else this.#writeSmall(target, file, held.length === 1 && held[0] ? held[0] : Buffer.concat(held));
        dropLarge();
        held = [];
        totals.files += 1;
        totals.bytes += file.size;
        onEntry?.(file);
      },
    });
    function dropLarge(): void {
      if (!large) return;
      fs.closeSync(large.descriptor);
      fs.rmSync(large.path, { force: true });
      large = undefined;
    }
    try {
      for await (const chunk of batch) reader.push(chunk);
      reader.finish();
      return totals;
    } catch (error) {
      throw unwritable(target, error);
    } finally {
      dropLarge();
    }
  }

  /** Whether a batch's files are all in place. If so, it is as if the batch had been written. */
  hasAll(entries: BatchEntry[]): boolean {
    const isThere = (entry: BatchEntry): boolean =>
      entry.type === 'folder' || this.#isPresent(`${this.root}/${entry.path}`, entry);
    try {
      if (!entries.every(isThere)) return false;
    } catch (error) {
      // Writing the batch will say which path the system objects to, and why.
      if (error instanceof WharfError) throw error;
      return false;
    }
    for (const { type, path, mtime } of entries) {
      const target = `${this.root}/${path}`;
      if (type === 'file') setMtime(target, mtime);
      else {
        this.#makeFolder(target);
        this.#folderTimes.set(target, mtime);
      }
    }
    return true;
  }

  /** Has `fetch` complete a partial file, and then gives it its own name. */
  async writeResumably(
    file: Pick<BatchFile, 'path' | 'mtime' | 'executable'>,
    fetch: (partial: string, mode: number) => Promise<void>,
  ): Promise<void> {
    const target = `${this.root}/${file.path}`;
    this.#makeFolder(dirname(target));
    const partial = partialOf(target);
    try {
      await fetch(partial, modeOf(file));
      fs.renameSync(partial, target);
    } catch (error) {
      throw unwritable(target, error);
    }
    setMtime(target, file.mtime);
  }

  /**
   * Frees the path of a file that comes by another way, and returns it. One with the same bytes is removed and not
   * adjusted, since it may be a link to a file that others have too.
   */
  makeWayFor(file: BatchFile): string {
    const target = `${this.root}/${file.path}`;
    this.#makeFolder(dirname(target));
    try {
      if (this.#hasBytes(target, file)) fs.unlinkSync(target);
    } catch (error) {
      throw unwritable(target, error);
    }
    return target;
  }

  /** Writing into a folder changes its time, so the folders' times come last. */
  finish(): void {
    for (const [folder, mtime] of this.#folderTimes) setMtime(folder, mtime);
  }

  #makeFolder(folder: string): void {
    if (this.#folders.has(folder)) return;
    try {
      fs.mkdirSync(folder, { recursive: true });
    } catch (error) {
      throw ['EEXIST', 'ENOTDIR'].includes(systemCode(error) ?? '')
        ? new PathTaken(folder, 'has to be a folder, and a file is in the way')
        : unwritable(folder, error);
    }
    this.#folders.add(folder);
  }

  /** Like `#hasBytes`, and it gives such a file its mode. */
  #isPresent(target: string, file: BatchFile): boolean {
    if (!this.#hasBytes(target, file)) return false;
    setExecutable(target, file);
    return true;
  }

  /** Whether the right bytes are there already. It throws if something else is, and may not be replaced. */
  #hasBytes(target: string, file: BatchFile): boolean {
    const stats = fs.lstatSync(target, { throwIfNoEntry: false });
    if (!stats) return false;
    if (stats.isFile() && stats.size === file.size && digestOfFile(target) === file.sha256) return true;
    if (stats.isDirectory()) throw new PathTaken(target, 'has to be a file, and a folder is in the way');
    // Writing a small file is not atomic, so a process that was killed can have left it empty.
    if (!this.replace && !(this.resumes && stats.isFile() && stats.size === 0)) throw new PathTaken(target);
    return false;
  }

  #writeSmall(target: string, file: BatchFile, bytes: Uint8Array): void {
    // Mostly nothing is there, so looking first would be a call for nothing.
    if (createFile(target, file, bytes)) return;
    if (!this.#isPresent(target, file)) {
      fs.rmSync(target, { force: true });
      if (!createFile(target, file, bytes)) throw new PathTaken(target);
    } else setMtime(target, file.mtime);
  }
}
