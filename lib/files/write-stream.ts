import { createHash } from 'node:crypto';
import type { FileHandle } from 'node:fs/promises';
import { awaitedLater } from '../async/batches.js';
import { noteProgress } from '../async/progress.js';
import { withFile } from './files.js';
import { flushing } from './flushing.js';
import { PIECE_BYTES, UncachedEnd } from './uncached-end.js';

const WRITE_MS = 500;
const WRITEBACK_BYTES = 64 * 1024 * 1024;
/** Staged blobs of small files and parts of downloads are read again at once, and are smaller than this. */
const CACHED_BYTES = 64 * 1024 * 1024;
const CHECKPOINT_MS = 2000;

type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

/**
 * Adds to a file that is open for appending, and has the disk work while more arrives. `onWritten` hears after each write
 * how many bytes have been added.
 */
export async function appendChunks(
  file: FileHandle,
  chunks: Chunks,
  onWritten?: (bytes: number) => void,
): Promise<number> {
  const uncached = new UncachedEnd(file);
  const { size: start } = await file.stat();
  let buffers: Uint8Array[] = [];
  let [size, handed] = [0, 0];
  let writing = Promise.resolve();
  async function write(held: Uint8Array[], from: number, to: number): Promise<void> {
    const isFarPiece = to - from === PIECE_BYTES && start + from >= CACHED_BYTES;
    const written = (isFarPiece && (await uncached.append(held))) || (await file.writev(held)).bytesWritten;
    // A short write is how a full disk first shows. Writing the rest brings out the error.
    if (written < to - from) await file.writeFile(Buffer.concat(held).subarray(written));
    onWritten?.(to);
  }
  function handOver(): void {
    if (size === handed) return;
    const [held, from, to] = [buffers, handed, size];
    writing = awaitedLater(writing.then(() => write(held, from, to)));
    [buffers, handed] = [[], size];
  }
  // What a slow or stalled source has given must not wait in memory for more.
  const timer = setInterval(handOver, WRITE_MS);
  try {
    for await (const chunk of chunks) {
      noteProgress();
      for (let used = 0; used < chunk.length; ) {
        const fitting = chunk.subarray(used, used + PIECE_BYTES - ((start + size) % PIECE_BYTES));
        buffers.push(fitting);
        used += fitting.length;
        size += fitting.length;
        if ((start + size) % PIECE_BYTES > 0) break;
        await writing;
        handOver();
        timer.refresh();
      }
    }
    handOver();
  } finally {
    clearInterval(timer);
    await Promise.allSettled([writing]);
    await uncached.close();
  }
  await writing;
  return size;
}

/**
 * Appends to such a file and syncs it, in steps, so that little is left for the last sync. `onDurable` hears every few
 * seconds how many bytes are safe.
 */
export async function writeChunks(
  file: FileHandle,
  chunks: Chunks,
  onDurable?: (bytes: number) => Promise<void>,
): Promise<number> {
  let [synced, syncedAt] = [0, Date.now()];
  let syncing = Promise.resolve();
  function syncIfDue(bytes: number): void {
    if (bytes - synced < WRITEBACK_BYTES && !(onDurable && Date.now() - syncedAt > CHECKPOINT_MS)) return;
    syncing = awaitedLater(syncing.then(() => flushing(file.datasync())).then(() => onDurable?.(bytes)));
    [synced, syncedAt] = [bytes, Date.now()];
  }
  const size = await appendChunks(file, chunks, syncIfDue).finally(() => Promise.allSettled([syncing]));
  await syncing;
  await flushing(file.sync());
  return size;
}

/** Writes a new file and syncs it. */
export function writeStream(path: string, chunks: Chunks): Promise<number> {
  return withFile(path, 'ax', (file) => writeChunks(file, chunks));
}

/** Passes chunks on unchanged, after `observe` has seen each. */
export async function* observed<T>(chunks: AsyncIterable<T>, observe: (chunk: T) => void): AsyncGenerator<T> {
  for await (const chunk of chunks) {
    observe(chunk);
    yield chunk;
  }
}

/** Like `writeStream`, and takes the digest in the same pass. */
export async function writeHashed(
  path: string,
  chunks: AsyncIterable<Uint8Array>,
): Promise<{ size: number; sha256: string }> {
  const hash = createHash('sha256');
  const size = await writeStream(
    path,
    observed(chunks, (chunk) => hash.update(chunk)),
  );
  return { size, sha256: hash.digest('hex') };
}

export async function* encoded(text: AsyncIterable<string> | Iterable<string>): AsyncGenerator<Uint8Array> {
  for await (const piece of text) yield Buffer.from(piece);
}

export function writeText(path: string, text: AsyncIterable<string>): Promise<{ size: number; sha256: string }> {
  return writeHashed(path, encoded(text));
}
