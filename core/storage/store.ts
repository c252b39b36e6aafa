import { buffer } from 'node:stream/consumers';
import type { Examined, Fingerprint } from '../../lib/digests.js';
import { WharfError } from '../../lib/errors.js';
import { encoded } from '../../lib/files/write-stream.js';
import { sha256Of } from '../../lib/ids.js';

export interface ByteRange {
  start: number;
  /** Inclusive. */
  end: number;
}

export interface OpenFile {
  /** Of the whole file. */
  size: number;
  /** Must be read to its end, or left with `break`, so that the file is closed. */
  bytes: AsyncIterable<Uint8Array>;
  /** Each chunk is a new buffer, which the reader may take away to another thread. */
  hasOwnChunks?: boolean;
}

export interface Incoming {
  path: string;
  sha256: string;
  from: { store: Store; path: string } | { text: string };
}

/**
 * An OCFL storage root, in a folder or on S3. Paths are relative to it. A store that cannot be reached throws
 * `unavailable`, and never reports its files as missing.
 */
export interface Store {
  /** As configured. It holds no secret. */
  readonly address: string;
  /** `empty` is a folder or prefix with nothing in it, which is also what an unmounted disk looks like. */
  probe(): Promise<'root' | 'empty' | 'other'>;
  checkPresent(): Promise<void>;
  create(): Promise<void>;
  /** Undefined unless the store is a folder. */
  localFile(path: string): string | undefined;
  /** All files below a folder, relative to it, in batches. An empty folder is listed with a slash at its end. */
  list(folder: string): AsyncIterable<string[]>;
  /** What is directly in a folder, or with '' in the root. Folders end in a slash. */
  children(folder: string): Promise<string[]>;
  open(path: string, range?: ByteRange): Promise<OpenFile | undefined>;
  examine(paths: string[], signal: AbortSignal): Promise<Examined[]>;
  /**
   * Writes or replaces files, durably. Each appears whole, and only if it has its digest. Returns
   * those whose source was missing or wrong. Calls that may overlap need different names in `writer`.
   * Even with no files, it clears what an interrupted call of that writer has left.
   */
  put<File extends Incoming>(files: File[], writer: string, signal: AbortSignal): Promise<File[]>;
  /** Removes files and whole folders, and the folders that are left empty. */
  remove(paths: string[]): Promise<void>;
}

export function isFingerprint(reading: Examined | undefined): reading is Fingerprint {
  return Boolean(reading && 'sha256' in reading);
}

export async function readStoredText(store: Store, path: string): Promise<string | undefined> {
  const file = await store.open(path);
  return file && (await buffer(file.bytes)).toString();
}

export async function openIncoming({ from }: Incoming): Promise<OpenFile | undefined> {
  if ('store' in from) return from.store.open(from.path);
  return { size: Buffer.byteLength(from.text), bytes: encoded([from.text]) };
}

export function textAt(path: string, text: string): Incoming {
  return { path, sha256: sha256Of(text), from: { text } };
}

/** A store is away, which says nothing about what it holds. */
export class Unreachable extends WharfError {
  constructor(
    readonly address: string,
    reason: string,
    cause?: unknown,
  ) {
    super('unavailable', `The store ${address} cannot be reached: ${reason}`, { cause });
  }
}
