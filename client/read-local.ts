import { createHash, type Hash } from 'node:crypto';
import { closeSync, createReadStream, openSync, statSync } from 'node:fs';
import { noteProgress } from '../lib/async/progress.js';
import { WharfError } from '../lib/errors.js';
import { formatMtime } from '../lib/files/file-times.js';
import { fillFrom } from '../lib/files/read-bytes.js';
import { unreadable } from '../lib/files/unreadable.js';
import { sha256Of } from '../lib/ids.js';
import { quote } from '../lib/paths.js';
import type { LocalFile } from './scan.js';

const CHUNK_BYTES = 1024 * 1024;

function changed({ source }: LocalFile): WharfError {
  return new WharfError(
    'unreadable-file',
    `${quote(source)} changed while it was being sent. Wait until it is complete.`,
  );
}

export function readSmall(file: LocalFile): Buffer {
  // Asking for one byte too many shows a file that has grown.
  const bytes = Buffer.allocUnsafe(file.size + 1);
  let descriptor: number | undefined;
  let length: number;
  try {
    descriptor = openSync(file.source, 'r');
    length = fillFrom(descriptor, bytes, bytes.length, 0);
  } catch (error) {
    throw unreadable(file.source, error);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  if (length !== file.size) throw changed(file);
  return bytes.subarray(0, length);
}

export interface ReadFile {
  file: LocalFile;
  sha256: string;
  /** Absent where the digest was known without them. */
  bytes?: Uint8Array;
}

function readHere(file: LocalFile): ReadFile {
  if (file.sha256) return { file, sha256: file.sha256 };
  const bytes = readSmall(file);
  return { file, bytes, sha256: sha256Of(bytes) };
}

/** Reads and hashes small files. On threads, several batches can wait for the disk at once. */
export async function readBatch(files: LocalFile[], isWorthThreads: boolean): Promise<ReadFile[]> {
  if (!isWorthThreads || files.some(({ sha256 }) => sha256)) return files.map(readHere);
  const { onThread } = await import('../lib/threads/bulk-threads.js');
  const { bytes, digests } = await onThread(
    'readFiles',
    files.map(({ source, size }) => ({ file: source, size })),
  );
  let end = 0;
  return files.map((file, index) => {
    const sha256 = digests[index];
    end += file.size;
    return sha256 ? { file, sha256, bytes: bytes.subarray(end - file.size, end) } : readHere(file);
  });
}

export async function* readLarge(file: LocalFile, hash?: Hash, start = 0): AsyncGenerator<Buffer> {
  if (start === file.size) return;
  let [size, mtime] = [start, file.mtime];
  try {
    for await (const chunk of createReadStream(file.source, {
      start,
      end: file.size - 1,
      highWaterMark: CHUNK_BYTES,
    })) {
      noteProgress();
      hash?.update(chunk);
      size += chunk.length;
      // The last chunk is held back from a file that has changed, so that the server keeps none of it.
      if (size === file.size && !file.sha256) mtime = formatMtime(statSync(file.source, { bigint: true }).mtimeNs);
      if (mtime !== file.mtime) break;
      yield chunk;
    }
  } catch (error) {
    throw unreadable(file.source, error);
  }
  if (size !== file.size || mtime !== file.mtime) throw changed(file);
}

export async function digestOfLocal(file: LocalFile): Promise<string> {
  const hash = createHash('sha256');
  for await (const _chunk of readLarge(file, hash));
  return hash.digest('hex');
}
