import { rename, rm, stat, writeFile } from 'node:fs/promises';
import { batchHeader } from '../../../client/batch.js';
import type { StoredEntry } from '../../../core/objects/files/trees.js';
import type { Download } from '../../../core/operations/operations.js';
import { loadOperation, recordProgress, updateOperation, withOutcome } from '../../../core/operations/operations.js';
import { readerOf } from '../../../core/people/users.js';
import { isStorageFault } from '../../../core/storage/content-reader.js';
import { nameOfDownload, Outgoing } from '../../../core/transfers/download/outgoing.js';
import { findPart, PART_BYTES, type StagedPart, toBatchEntry } from '../../../core/transfers/download/parts.js';
import type { OutgoingMember } from '../../../core/transfers/download/scratch.js';
import { checkVisitorsShare, isVisitors } from '../../../core/transfers/download/visitors.js';
import type { TransferServices } from '../../../core/transfers/services.js';
import { StagingArea } from '../../../core/transfers/staging-area.js';
import { inRuns, mapAhead } from '../../../lib/async/batches.js';
import { systemCode } from '../../../lib/errors.js';
import { observed, writeHashed, writeStream } from '../../../lib/files/write-stream.js';
import { newId } from '../../../lib/ids.js';
import { isPacked } from '../../../lib/packages/formats.js';
import type { PackageMember } from '../../../lib/packages/members.js';
import { writeTar } from '../../../lib/packages/tar.js';
import { writeZip } from '../../../lib/packages/zip-writer.js';
import { onThread } from '../../../lib/threads/bulk-threads.js';
import type { BatchEntry, Totals } from '../../../model/objects/trees.js';
import type { Run } from '../../../model/operations/runs.js';
import { handOver } from './hand-over.js';

/** More than the cores, since small files that are not in memory are mostly waited for. */
const PARTS_AT_ONCE = 6;
/** Leaves most of the threads to users' work. */
const VISITORS_PARTS_AT_ONCE = 2;
/** A guess, since its size is not known before it is fetched. */
const REFERENCE_BYTES = PART_BYTES / 16;

function bytesOf(entry: StoredEntry): number {
  return entry.url !== null ? REFERENCE_BYTES : entry.sha256 === null ? 0 : entry.size;
}

async function* batchOf(members: OutgoingMember[]): AsyncGenerator<Uint8Array> {
  for (const member of members) {
    yield Buffer.from(batchHeader(toBatchEntry(member)));
    if (member.content) yield* member.content.bytes();
  }
}

class Preparation {
  readonly totals: Totals = { files: 0, bytes: 0 };
  parts = 0;

  constructor(
    private readonly services: TransferServices,
    private readonly download: Download,
    private readonly outgoing: Outgoing,
    private readonly signal: AbortSignal,
  ) {}

  /** Writes a part, unless an earlier try has. Its index comes last, and so shows that it is whole. */
  async #nextPart(write: (target: string) => Promise<Omit<StagedPart, 'size'>>): Promise<BatchEntry[]> {
    this.signal.throwIfAborted();
    const area = new StagingArea(this.services.home, this.download.id);
    const number = ++this.parts;
    const file = area.file(number);
    const earlier = await findPart(area, number);
    if (earlier) return earlier.entries;
    const target = `${file}.${newId()}`;
    try {
      const { tail, entries } = await write(target);
      const size = (await stat(target)).size + (tail?.size ?? 0);
      await rename(target, file);
      await writeFile(target, JSON.stringify({ size, tail, entries } satisfies StagedPart));
      await rename(target, `${file}.index`);
      return entries;
    } finally {
      await rm(target, { force: true });
    }
  }

  /** A file that is a part of its own is only checked, and stays where it is if the online copy has it right. */
  async #writeEntries(target: string, part: StoredEntry[]): Promise<Omit<StagedPart, 'size'>> {
    const members: OutgoingMember[] = [];
    for (const entry of part) members.push(await this.outgoing.memberOf(entry));
    const [first] = part;
    const isLarge = first?.sha256 && first.size > PART_BYTES;
    if (isLarge && (await (await this.outgoing.reader()).isRightOnline(first, this.signal))) {
      const entries = members.map(toBatchEntry);
      await writeFile(target, entries.map(batchHeader).join(''));
      return { tail: { contentPath: first.contentPath, size: first.size }, entries };
    }
    return this.#writeBatch(target, members);
  }

  async #writeBatch(target: string, members: OutgoingMember[]): Promise<{ entries: BatchEntry[] }> {
    const entries = members.map(toBatchEntry);
    const pieces = members.map(({ content }, index) => ({
      header: batchHeader(entries[index] as BatchEntry),
      bytes: content && { file: content.file, offset: null, size: content.size, sha256: content.sha256 },
    }));
    const failed = await onThread('joinFiles', { target, entries: pieces }, this.signal).catch((error) =>
      isStorageFault(error) ? 0 : Promise.reject(error),
    );
    if (failed >= 0) {
      // The quick way reads only the online copy.
      (await this.outgoing.reader()).beCareful();
      await rm(target);
      await writeStream(target, this.#stoppable(batchOf(members)));
    }
    await this.outgoing.scratch.release(members);
    return { entries };
  }

  #stoppable(bytes: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
    return observed(bytes, () => this.signal.throwIfAborted());
  }

  #count({ size }: { size: number }): void {
    this.totals.files += 1;
    this.totals.bytes += size;
  }

  async #showProgress(): Promise<void> {
    const { services, download, totals } = this;
    await recordProgress(services.catalog, download, { ...download.progress, ...totals });
    // Files that live elsewhere were not counted when it was admitted.
    if (isVisitors(download) && totals.bytes > download.progress.bytesTotal)
      await checkVisitorsShare(services.catalog, services.settings);
  }

  async stageTree(): Promise<void> {
    const { outgoing, download } = this;
    const { wrapper } = outgoing;
    // The cuts depend on the tree alone, so a retry finds its earlier parts.
    const parts = inRuns(outgoing.entries(), PART_BYTES, bytesOf);
    const stage = (part: StoredEntry[]): Promise<BatchEntry[]> =>
      this.#nextPart((target) => this.#writeEntries(target, part));
    const atOnce = isVisitors(download) ? VISITORS_PARTS_AT_ONCE : PARTS_AT_ONCE;
    for await (const entries of mapAhead(parts, atOnce, stage)) {
      for (const file of entries.filter((entry) => entry.type === 'file')) {
        this.#count(file);
        if (wrapper) await wrapper.list(file);
      }
      await this.#showProgress();
    }
    if (!wrapper) return;
    const tags = await this.#nextPart(async (target) =>
      this.#writeBatch(target, await wrapper.finish(await readerOf(this.services.catalog, download))),
    );
    for (const tag of tags) if (tag.type === 'file') this.#count(tag);
  }

  async *#countedMembers(): AsyncGenerator<PackageMember> {
    let shownAt = Date.now();
    for await (const member of this.outgoing.members()) {
      yield member;
      if (member.content) this.#count(member.content);
      if (Date.now() - shownAt < 500) continue;
      await this.#showProgress();
      shownAt = Date.now();
    }
    await this.#showProgress();
  }

  async stagePackage(format: 'zip' | 'tar'): Promise<void> {
    const { plan, progress } = this.download;
    Object.assign(this.totals, { files: progress.filesTotal, bytes: progress.bytesTotal });
    await this.#nextPart(async (target) => {
      Object.assign(this.totals, { files: 0, bytes: 0 });
      const bytes = (format === 'zip' ? writeZip : writeTar)(this.#countedMembers());
      const written = await writeHashed(target, this.#stoppable(bytes));
      return { entries: [{ type: 'file', path: `${nameOfDownload(plan)}.${format}`, ...written }] };
    });
  }
}

/** Stages a tree as numbered parts, checking every digest on the way. */
export async function prepareDownload(services: TransferServices, { id }: Run, signal: AbortSignal): Promise<void> {
  const { catalog, home } = services;
  const download = await loadOperation(catalog, id, 'download');
  const { format, sharedFolder, deliverTo } = download.plan;
  const area = new StagingArea(home, id);
  await area.create();
  async function stage(isCareful: boolean): Promise<Preparation> {
    const outgoing = new Outgoing(services, download.plan, signal, id);
    if (isCareful) (await outgoing.reader()).beCareful();
    const preparation = new Preparation(services, download, outgoing, signal);
    await (isPacked(format) ? preparation.stagePackage(format) : preparation.stageTree()).finally(() =>
      outgoing.close(),
    );
    return preparation;
  }
  // A large file shows its damage only at its end, when a package has taken in the rest.
  const { parts, totals } = await stage(false).catch((error) =>
    systemCode(error) === 'archive-damaged' ? stage(true) : Promise.reject(error),
  );
  const progress = { ...totals, filesTotal: totals.files, bytesTotal: totals.bytes };
  await updateOperation(catalog, id, { outcome: withOutcome({ parts }), progress });
  if (sharedFolder || deliverTo) await handOver(services, download, parts, signal);
}
