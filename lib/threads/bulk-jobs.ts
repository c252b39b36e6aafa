// Runs on worker threads. Blocking calls are several times quicker than streams on small files.

import { isUtf8 } from 'node:buffer';
import { createHash, type Hash } from 'node:crypto';
import {
  closeSync,
  constants,
  copyFileSync,
  existsSync,
  linkSync,
  mkdirSync,
  openSync,
  readSync,
  renameSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { noteProgress } from '../async/progress.js';
import { DigestSet } from '../digests.js';
import { systemCode } from '../errors.js';
import { fillFrom } from '../files/read-bytes.js';
import { sha256Of } from '../ids.js';

export { copyFiles, examineFiles } from '../files/whole-files.js';

export interface Bytes {
  file: string;
  /** Null where the bytes are the whole file. */
  offset: number | null;
  size: number;
  sha256: string;
}

const buffer = Buffer.allocUnsafe(1024 * 1024);

/** Hashes what a file has from `start` on, up to `limit` bytes, and hands it to `use`. */
function digestOf(descriptor: number, start: number, limit: number, use: (chunk: Buffer) => void): string {
  let hash: Hash | undefined;
  for (let size = 0; ; ) {
    const wanted = Math.min(buffer.length, limit - size);
    const chunk = buffer.subarray(0, fillFrom(descriptor, buffer, wanted, start + size));
    use(chunk);
    size += chunk.length;
    const isLast = chunk.length < wanted || size === limit;
    // Setting up a hash costs more than hashing a small file.
    if (isLast && !hash) return sha256Of(chunk);
    hash = (hash ?? createHash('sha256')).update(chunk);
    if (isLast) return hash.digest('hex');
  }
}

/** Keeps the last file open, since consecutive entries mostly lie in the same one. */
class Source {
  #file: string | undefined;
  #descriptor: number | undefined;

  /** Hands the bytes to `use`, and says whether they were the expected ones. */
  read({ file, offset, size, sha256 }: Bytes, use: (chunk: Buffer) => void): boolean {
    const descriptor = this.#open(file);
    if (descriptor === undefined) return false;
    // Asking for one byte too many shows a whole file that has grown.
    return digestOf(descriptor, offset ?? 0, offset === null ? size + 1 : size, use) === sha256;
  }

  peek({ file, offset, size }: Bytes, length: number): Buffer | undefined {
    const descriptor = this.#open(file);
    if (descriptor === undefined) return undefined;
    return buffer.subarray(0, readSync(descriptor, buffer, 0, Math.min(size, length), offset ?? 0));
  }

  close(): void {
    if (this.#descriptor !== undefined) closeSync(this.#descriptor);
    this.#file = this.#descriptor = undefined;
  }

  #open(file: string): number | undefined {
    if (file === this.#file) return this.#descriptor;
    this.close();
    try {
      this.#descriptor = openSync(file, 'r');
      this.#file = file;
    } catch (error) {
      if (systemCode(error) !== 'ENOENT') throw error;
    }
    return this.#descriptor;
  }
}

function withSource<T>(use: (source: Source) => T): T {
  const source = new Source();
  try {
    return use(source);
  } finally {
    source.close();
  }
}

function withTarget<T>(path: string, use: (write: (chunk: Buffer) => void) => T): T {
  const descriptor = openSync(path, 'wx');
  try {
    return use((chunk) => writeFileSync(descriptor, chunk));
  } finally {
    closeSync(descriptor);
  }
}

export interface Placement extends Bytes {
  target: string;
  /** The modification time of a whole file when its digest was taken. */
  hashedAt: number | null;
}

/** A link saves a second write, and leaves the source for a retry. It is only for a file untouched since its hashing. */
function linked({ file, target, size, hashedAt }: Placement): boolean {
  if (hashedAt === null) return false;
  const stats = statSync(file, { throwIfNoEntry: false });
  if (stats?.size !== size || stats.mtimeMs !== hashedAt) return false;
  try {
    linkSync(file, target);
    return true;
  } catch {
    // Another file system, or one without links. Any other cause shows again in the copy.
    return false;
  }
}

/** Makes the folders, then each target. Returns the index of the first entry whose bytes are wrong, or -1. */
export function placeFiles({ folders, files }: { folders: string[]; files: Placement[] }): number {
  for (const folder of folders) mkdirSync(folder, { recursive: true });
  return withSource((source) =>
    files.findIndex((file) => !linked(file) && !withTarget(file.target, (write) => source.read(file, write))),
  );
}

/** Gathers small pieces into large writes. */
function gathering<T>(write: (chunk: Buffer) => void, use: (add: (piece: Buffer) => void) => T): T {
  const held = Buffer.allocUnsafe(256 * 1024);
  let length = 0;
  const result = use((piece) => {
    if (length + piece.length > held.length) {
      write(held.subarray(0, length));
      length = 0;
    }
    if (piece.length > held.length) write(piece);
    else length += piece.copy(held, length);
  });
  write(held.subarray(0, length));
  return result;
}

/** Joins headers and bytes into one file. Returns the index of the first entry whose bytes are wrong, or -1. */
export function joinFiles({
  target,
  entries,
}: {
  target: string;
  entries: { header: string; bytes?: Bytes }[];
}): number {
  return withSource((source) =>
    withTarget(target, (write) =>
      gathering(write, (add) =>
        entries.findIndex(({ header, bytes }) => {
          add(Buffer.from(header));
          return bytes !== undefined && !source.read(bytes, add);
        }),
      ),
    ),
  );
}

/** Reads small files into one array, in their order. One that cannot be read, or has another size, gets no digest. */
export function readFiles(files: { file: string; size: number }[]): { bytes: Uint8Array; digests: (string | null)[] } {
  // Asking for one byte too many shows a file that has grown.
  const bytes = new Uint8Array(files.reduce((sum, { size }) => sum + size, 1));
  let end = 0;
  const digests = files.map(({ file, size }) => {
    const place = bytes.subarray(end, end + size + 1);
    end += size;
    let descriptor: number | undefined;
    try {
      descriptor = openSync(file, 'r');
      return fillFrom(descriptor, place, place.length, 0) === size ? sha256Of(place.subarray(0, size)) : null;
    } catch {
      // Whoever reads it again on its own meets the fault, and reports it.
      return null;
    } finally {
      if (descriptor !== undefined) closeSync(descriptor);
    }
  });
  return { bytes, digests };
}

/** Each entry's digests in other algorithms. Null for one that does not have its SHA-256. */
export function digestFiles(entries: (Bytes & { algorithms: string[] })[]): (Record<string, string> | null)[] {
  return withSource((source) =>
    entries.map((entry) => {
      const digests = new DigestSet(entry.algorithms);
      return source.read(entry, (chunk) => digests.update(chunk)) ? digests.finish() : null;
    }),
  );
}

const SNIFFED_BYTES = 1024;

/** For each entry, whether it starts like UTF-8 text. */
export function detectText(entries: Bytes[]): boolean[] {
  return withSource((source) =>
    entries.map((entry) => {
      const start = source.peek(entry, SNIFFED_BYTES);
      if (!start?.length || start.some((byte) => byte < 9)) return false;
      // The sample may end inside a character.
      const cuts = entry.size > start.length ? [0, 1, 2, 3] : [0];
      return cuts.some((cut) => isUtf8(start.subarray(0, start.length - cut)));
    }),
  );
}

export function moveFiles(moves: { from: string; to: string }[]): void {
  for (const { from, to } of moves) {
    try {
      renameSync(from, to);
    } catch (error) {
      if (systemCode(error) !== 'ENOENT') throw error;
      mkdirSync(dirname(to), { recursive: true });
      renameSync(from, to);
    }
  }
}

/** Copies where the file system has no links. Says for each whether its source was there. */
export function linkFiles(links: { from: string; to: string }[]): boolean[] {
  let folder: string | undefined;
  return links.map(({ from, to }) => {
    noteProgress();
    if (!existsSync(from)) return false;
    if (dirname(to) !== folder) mkdirSync(dirname(to), { recursive: true });
    folder = dirname(to);
    try {
      linkSync(from, to);
    } catch {
      copyFileSync(from, to, constants.COPYFILE_FICLONE);
    }
    return true;
  });
}
