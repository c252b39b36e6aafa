import { createHash } from 'node:crypto';
import { systemCode, WharfError } from '../lib/errors.js';
import { LIMITS } from '../lib/limits.js';
import { quote } from '../lib/paths.js';
import type { BatchFile } from '../model/objects/trees.js';
import type { Operation, Progress, Warning } from '../model/operations/operations.js';
import type { DepositedAttributes, Upload } from '../model/transfers/transfers.js';
import { batchHeader } from './batch.js';
import type { WharfClient } from './client.js';
import { inParallel } from './in-parallel.js';
import { digestOfLocal, readBatch, readLarge, readSmall } from './read-local.js';
import { reconcile } from './resume-upload.js';
import type { LocalEntry, LocalFile, LocalTree } from './scan.js';

const LARGE_FILE_BYTES = 1024 * 1024;
/** From here on, a file is worth the two more requests that make its upload resumable. */
const RESUMABLE_BYTES = 32 * 1024 * 1024;
const BATCH_BYTES = 8 * 1024 * 1024;
const BATCH_ENTRIES = 2500;
/** Starting threads costs about a second of processor time. */
const ENTRIES_WORTH_THREADS = 50_000;
const PARALLEL_REQUESTS = 4;

/** A request's worth at a time: one large file, or a batch of small entries. */
export function* inLoads(entries: LocalEntry[], begun?: Map<string, Upload>): Generator<LocalFile | LocalEntry[]> {
  let batch: LocalEntry[] = [];
  let bytes = 0;
  for (const entry of entries) {
    if (entry.type === 'file' && (entry.size >= LARGE_FILE_BYTES || begun?.has(entry.path))) {
      yield entry;
      continue;
    }
    bytes += entry.type === 'file' ? entry.size : 0;
    if (batch.push(entry) < BATCH_ENTRIES && bytes < BATCH_BYTES) continue;
    yield batch;
    [batch, bytes] = [[], 0];
  }
  if (batch.length > 0) yield batch;
}

export function headerOf(
  { path, size, mtime, executable, fixity }: LocalFile,
  sha256: string,
  stored: boolean,
): string {
  const entry: BatchFile = { type: 'file', path, size, sha256, mtime, executable };
  if (stored) entry.stored = true;
  else entry.fixity = fixity;
  return batchHeader(entry);
}

export function joined(pieces: (string | Uint8Array)[]): Buffer {
  const whole = Buffer.allocUnsafe(pieces.reduce((sum, piece) => sum + Buffer.byteLength(piece), 0));
  let end = 0;
  for (const piece of pieces) {
    if (typeof piece === 'string') end += whole.write(piece, end);
    else {
      whole.set(piece, end);
      end += piece.length;
    }
  }
  return whole;
}

class Sender {
  constructor(
    private readonly client: WharfClient,
    private readonly ingest: Operation,
    private readonly advance: (files: number, bytes: number) => void,
  ) {}

  /** Returns whether the object had all the bytes. If it `mayHaveAll`, the batch is first tried without asking. */
  async sendBatch(entries: LocalEntry[], onThreads: boolean, mayHaveAll: () => boolean): Promise<boolean> {
    const files = await readBatch(
      entries.filter((entry) => entry.type === 'file'),
      onThreads,
    );
    const send = async (isStored: (sha256: string) => boolean): Promise<void> => {
      const pieces: (string | Uint8Array)[] = entries.filter((entry) => entry.type === 'folder').map(batchHeader);
      for (const { file, bytes, sha256 } of files) {
        pieces.push(headerOf(file, sha256, isStored(sha256)));
        if (!isStored(sha256)) pieces.push(bytes ?? readSmall(file));
      }
      const received = await this.client.uploadBatch(this.ingest.id, joined(pieces));
      this.advance(received.files, received.bytes);
    };
    if (mayHaveAll()) {
      try {
        await send(() => true);
        return true;
      } catch (error) {
        if (systemCode(error) !== 'digest-mismatch') throw error;
      }
    }
    const stored = await this.#stored(files.map(({ sha256 }) => sha256));
    await send((sha256) => stored.has(sha256));
    return files.length > 0 && files.every(({ sha256 }) => stored.has(sha256));
  }

  async sendLargeFile(file: LocalFile, begun?: Upload): Promise<void> {
    const known = file.sha256 ?? (this.ingest.object ? await digestOfLocal(file) : undefined);
    if (known && !begun && (await this.#stored([known])).has(known)) {
      await this.client.uploadBatch(this.ingest.id, Buffer.from(headerOf(file, known, true)));
      return this.advance(1, file.size);
    }
    const { advance } = this;
    let [sent, sha256] = [0, known];
    async function* bytesFrom(start: number): AsyncGenerator<Uint8Array> {
      advance(0, start - sent);
      sent = start;
      const hash = start === 0 && !sha256 ? createHash('sha256') : undefined;
      for await (const chunk of readLarge(file, hash, start)) {
        sent += chunk.length;
        advance(0, chunk.length);
        yield chunk;
      }
      sha256 ??= hash?.digest('hex');
    }
    async function digest(): Promise<string> {
      sha256 ??= await digestOfLocal(file);
      return sha256;
    }
    const isResumable = begun || (file.size >= RESUMABLE_BYTES && this.ingest.accessPoints?.tus);
    const received = await (isResumable
      ? this.#sendResumably(file, begun, bytesFrom, digest)
      : this.client.uploadFile(this.ingest.id, file, () => bytesFrom(0)));
    if (received.sha256 && received.sha256 !== (await digest())) {
      throw new WharfError(
        'digest-mismatch',
        `${quote(file.path)} was damaged on its way to the server. Deposit it again.`,
      );
    }
    advance(1, 0);
  }

  /** The server has no digest yet of a file that came in pieces, so it is given ours to check after the commit. */
  async #sendResumably(
    file: LocalFile,
    begun: Upload | undefined,
    bytesFrom: (start: number) => AsyncIterable<Uint8Array>,
    digest: () => Promise<string>,
  ): Promise<Upload> {
    const { transfers } = this.client;
    const ingest = this.ingest.id;
    const { id } = begun ?? (await transfers.createUpload(ingest, file));
    let offset = 0;
    async function prepare(): Promise<{ offset: number; length: number; sha256?: string }> {
      ({ offset } = await transfers.getUpload(ingest, id));
      return { offset, length: file.size - offset, sha256: offset > 0 ? await digest() : undefined };
    }
    for (let tries = 1; ; tries++) {
      try {
        await transfers.appendToUpload(ingest, id, prepare, () => bytesFrom(offset));
        return await transfers.getUpload(ingest, id);
      } catch (error) {
        // A broken request can record its last bytes just after we have asked.
        if (systemCode(error) !== 'wrong-offset' || tries === 5) throw error;
      }
    }
  }

  async #stored(digests: string[]): Promise<Set<string>> {
    return this.ingest.object ? this.client.storedDigests(this.ingest.id, digests) : new Set();
  }
}

export function withinLimit(warnings: Warning[]): Warning[] {
  const room = LIMITS.warningsInOperation - 1;
  if (warnings.length <= room) return warnings;
  return [
    ...warnings.slice(0, room),
    { code: 'more-warnings', message: `There are ${warnings.length - room} more warnings like these.` },
  ];
}

export interface SendOptions {
  /** The ingest has been sent some of the tree before. Files that have not changed since are not sent again. */
  resume?: boolean;
  attributes?: DepositedAttributes[];
  /** Runs once all has arrived. If it throws, the ingest stays open. */
  beforeCommit?: () => Promise<void>;
  onUpdate?: (operation: Operation) => void;
  onProgress?: (progress: Progress) => void;
}

/** Uploads a tree to an open ingest, but for the bytes that its object has, and commits it. */
export async function sendTree(
  client: WharfClient,
  ingest: Operation,
  { entries, totals, warnings }: LocalTree,
  { resume, attributes = [], beforeCommit, onUpdate, onProgress }: SendOptions = {},
): Promise<Operation> {
  await client.admitted(ingest, onUpdate);
  const { unsent, begun } = resume ? await reconcile(client, ingest, entries) : { unsent: entries, begun: undefined };
  const progress = { ...totals, filesTotal: totals.files, bytesTotal: totals.bytes };
  function advance(files: number, bytes: number): void {
    progress.files += files;
    progress.bytes += bytes;
    onProgress?.(progress);
  }
  for (const entry of unsent) {
    if (entry.type === 'folder') continue;
    progress.files -= 1;
    progress.bytes -= entry.size;
  }
  await client.transfers.depositAttributes(ingest.id, attributes);
  // Where one batch was unchanged, the next mostly is too.
  let hadAll = false;
  await inParallel(client, inLoads(unsent, begun), PARALLEL_REQUESTS, async (stoppable, load) => {
    const sender = new Sender(stoppable, ingest, advance);
    if (Array.isArray(load))
      hadAll = await sender.sendBatch(load, unsent.length >= ENTRIES_WORTH_THREADS, () => hadAll);
    else await sender.sendLargeFile(load, begun?.get(load.path));
  });
  await beforeCommit?.();
  return client.commitIngest(ingest.id, { expected: totals, warnings: withinLimit(warnings) });
}
