// A batch carries many files in one request: for each entry a line of JSON, then exactly `size` bytes.

import { DigestSet } from '../lib/digests.js';
import { WharfError } from '../lib/errors.js';
import { sha256Of } from '../lib/ids.js';
import { checkPath, quote } from '../lib/paths.js';
import type { BatchEntry, BatchFile } from '../model/objects/trees.js';

const NEWLINE = 0x0a;
const HEADER_BYTES = 32 * 1024;
const NOTHING = new Uint8Array();
const utf8 = new TextDecoder('utf-8', { fatal: true });

export function batchHeader(entry: BatchEntry): string {
  return `${JSON.stringify(entry)}\n`;
}

export interface BatchListener {
  /** `start` is the offset of the entry's bytes in the batch. */
  begin(entry: BatchEntry, start: number): void;
  bytes?(chunk: Uint8Array): void;
  /** Called once a file's digest has proved right. */
  end?(file: BatchFile): void;
}

function digestsFor({ fixity = {} }: BatchFile): DigestSet {
  return new DigestSet(['sha256', ...Object.keys(fixity)]);
}

function checkDigests(file: BatchFile, found: Record<string, string>): void {
  for (const [algorithm, expected] of Object.entries({ sha256: file.sha256, ...file.fixity })) {
    if (found[algorithm] === expected) continue;
    throw new WharfError(
      'digest-mismatch',
      `The ${algorithm} digest of ${quote(file.path)} is ${found[algorithm]}, not ${expected}.`,
    );
  }
}

/** Checks each path and digest of a batch, however it is cut into chunks. */
export class BatchReader {
  #offset = 0;
  #header: Uint8Array = NOTHING;
  #current: { file: BatchFile; digests?: DigestSet; found?: Record<string, string>; remaining: number } | undefined;

  constructor(
    private readonly parse: (header: unknown) => BatchEntry,
    private readonly listener: BatchListener,
  ) {}

  push(chunk: Uint8Array): void {
    for (let rest = chunk; rest.length > 0; ) {
      const used = this.#current ? this.#takeBytes(rest) : this.#takeHeader(rest);
      this.#offset += used;
      rest = rest.subarray(used);
      this.#endCompleteFile();
    }
  }

  finish(): void {
    if (!this.#current && this.#header.length === 0) return;
    const where = this.#current ? quote(this.#current.file.path) : 'a header line';
    throw new WharfError('incomplete-transfer', `The batch ends in the middle of ${where}.`);
  }

  #takeHeader(chunk: Uint8Array): number {
    const end = chunk.indexOf(NEWLINE);
    const used = end < 0 ? chunk.length : end + 1;
    if (this.#header.length + used > HEADER_BYTES) throw this.#noHeader();
    const piece = chunk.subarray(0, used);
    this.#header = this.#header.length > 0 || end < 0 ? Buffer.concat([this.#header, piece]) : piece;
    if (end < 0) return used;
    const entry = this.parse(this.#parseJson());
    this.#header = NOTHING;
    checkPath(entry.path);
    this.listener.begin(entry, this.#offset + used);
    if (entry.type === 'file' && !entry.stored) this.#current = { file: entry, remaining: entry.size };
    return used;
  }

  #parseJson(): unknown {
    try {
      return JSON.parse(utf8.decode(this.#header));
    } catch {
      throw this.#noHeader();
    }
  }

  #noHeader(): WharfError {
    return new WharfError('invalid-batch', `The batch should have a line of JSON near byte ${this.#offset}.`);
  }

  #takeBytes(chunk: Uint8Array): number {
    if (!this.#current) return 0;
    const current = this.#current;
    const bytes = chunk.subarray(0, current.remaining);
    // Setting up a hash costs more than hashing a small file.
    if (bytes.length === current.file.size && !current.file.fixity) current.found = { sha256: sha256Of(bytes) };
    else {
      current.digests ??= digestsFor(current.file);
      current.digests.update(bytes);
    }
    current.remaining -= bytes.length;
    this.listener.bytes?.(bytes);
    return bytes.length;
  }

  #endCompleteFile(): void {
    if (this.#current?.remaining !== 0) return;
    const { file, digests, found } = this.#current;
    checkDigests(file, found ?? (digests ?? digestsFor(file)).finish());
    this.#current = undefined;
    this.listener.end?.(file);
  }
}
