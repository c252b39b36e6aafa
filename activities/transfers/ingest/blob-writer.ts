import { stat } from 'node:fs/promises';
import { progressTowards, recordProgress } from '../../../core/operations/operations.js';
import { type StagedEntry, stageEntries } from '../../../core/transfers/ingest/staged-entries.js';
import { WharfError } from '../../../lib/errors.js';
import { syncPath } from '../../../lib/files/files.js';
import { writeHashed, writeStream } from '../../../lib/files/write-stream.js';
import { newId, sha256Of } from '../../../lib/ids.js';
import type { Content, PackageMember } from '../../../lib/packages/members.js';
import { checkPath, quote } from '../../../lib/paths.js';
import { countOf } from '../../../lib/quantities.js';
import type { Totals } from '../../../model/objects/trees.js';
import type { Step } from './step.js';

const OWN_BLOB_BYTES = 1024 * 1024;
const SHARED_BLOB_BYTES = 8 * 1024 * 1024;
const ENTRIES_AT_ONCE = 2000;

async function* exactly(
  { path }: PackageMember,
  { size, bytes }: Content,
  signal: AbortSignal,
): AsyncGenerator<Uint8Array> {
  let left = size;
  for await (const chunk of bytes()) {
    signal.throwIfAborted();
    left -= chunk.length;
    if (left < 0) break;
    yield chunk;
  }
  if (left !== 0)
    throw new WharfError(
      'incomplete-transfer',
      `${quote(path)} does not have the ${countOf(size, 'byte')} that it should.`,
    );
}

/** Turns files that the server reads itself into staged blobs and entries, like those of uploads. */
export class BlobWriter {
  readonly totals: Totals = { files: 0, bytes: 0 };
  #stagedEntries: StagedEntry[] = [];
  #shared: { blob: string; chunks: Buffer[]; size: number };

  /** `expected` is set where the work is to be shown as the operation's progress. */
  private constructor(
    private readonly step: Step,
    private readonly expected?: Totals,
  ) {
    this.#shared = this.#newShared();
  }

  static async open(step: Step, expected?: Totals): Promise<BlobWriter> {
    await step.area.create(step.folder);
    return new BlobWriter(step, expected);
  }

  #newShared(): { blob: string; chunks: Buffer[]; size: number } {
    return { blob: `${this.step.folder}/${newId()}`, chunks: [], size: 0 };
  }

  async add(member: PackageMember, view?: string): Promise<StagedEntry> {
    const { path, mtime, content } = member;
    const located = { view, path: checkPath(path), mtime };
    let stagedEntry: StagedEntry = { type: 'folder', ...located };
    if (content) {
      const { size, executable } = content;
      const stored = await this.#store(size, exactly(member, content, this.step.signal));
      stagedEntry = { type: 'file', ...located, size, executable, ...stored };
      this.totals.files += 1;
      this.totals.bytes += size;
    }
    const isFull = this.#stagedEntries.push(stagedEntry) >= ENTRIES_AT_ONCE || this.#shared.size >= SHARED_BLOB_BYTES;
    if (isFull || (content?.size ?? 0) >= SHARED_BLOB_BYTES) await this.flush();
    return stagedEntry;
  }

  async remove(path: string, view: string): Promise<void> {
    if (this.#stagedEntries.push({ type: 'removed', view, path: checkPath(path) }) >= ENTRIES_AT_ONCE)
      await this.flush();
  }

  async #store(size: number, bytes: AsyncIterable<Uint8Array>): Promise<Partial<StagedEntry>> {
    if (size >= OWN_BLOB_BYTES) {
      const { blob } = this.#newShared();
      const file = this.step.area.blob(blob);
      const { sha256 } = await writeHashed(file, bytes);
      return { sha256, blob, hashedAt: (await stat(file)).mtimeMs };
    }
    const chunks: Uint8Array[] = [];
    for await (const chunk of bytes) chunks.push(chunk);
    const [whole, shared] = [Buffer.concat(chunks), this.#shared];
    shared.chunks.push(whole);
    shared.size += size;
    return { sha256: sha256Of(whole), blob: shared.blob, start: shared.size - size };
  }

  /** Call it at the end too. */
  async flush(): Promise<void> {
    const { area, folder, tx, ingest, services } = this.step;
    const [{ blob, chunks }, stagedEntries] = [this.#shared, this.#stagedEntries];
    [this.#shared, this.#stagedEntries] = [this.#newShared(), []];
    if (chunks.length > 0) await writeStream(area.blob(blob), [Buffer.concat(chunks)]);
    await syncPath(area.blob(folder));
    await stageEntries(tx, ingest, stagedEntries);
    if (this.expected)
      await recordProgress(services.catalog, ingest, { ...progressTowards(this.expected), ...this.totals });
  }
}
