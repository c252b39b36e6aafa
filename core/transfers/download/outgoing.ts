import { inRuns, mapAhead, readAhead } from '../../../lib/async/batches.js';
import type { PackageMember } from '../../../lib/packages/members.js';
import { joinPath, nameOf, withinFolder } from '../../../lib/paths.js';
import { DEFAULT_VIEW } from '../../../model/objects/trees.js';
import type { Principal } from '../../../model/people/roles.js';
import type { DownloadPlan } from '../../../model/plans.js';
import { type StoredEntry, type StoredFile, walkTree } from '../../objects/files/trees.js';
import { ContentReader } from '../../storage/content-reader.js';
import { readReference } from '../references/fetch.js';
import type { TransferServices } from '../services.js';
import { type OutgoingMember, Scratch } from './scratch.js';
import { type Wrapper, wrapperFor } from './wrappers.js';

// A tree on its way out, as members for a package or a download's parts.

const SMALL_BYTES = 256 * 1024;
const RUN_BYTES = 4 * 1024 * 1024;
const RUNS_AT_ONCE = 3;
const FILES_WORTH_THREAD = 32;

function isSmallFile(entry: StoredEntry): entry is StoredFile & { url: null } {
  return entry.sha256 !== null && entry.size <= SMALL_BYTES;
}

async function* once(bytes: Uint8Array): AsyncGenerator<Uint8Array> {
  yield bytes;
}

/** Reads one tree. Call `close` in the end. */
export class Outgoing {
  readonly scratch: Scratch;
  readonly wrapper: Wrapper | undefined;
  #reader: ContentReader | undefined;

  constructor(
    private readonly services: TransferServices,
    private readonly plan: DownloadPlan,
    private readonly signal?: AbortSignal,
    operationId?: string,
  ) {
    this.scratch = new Scratch(services.home, operationId);
    this.wrapper = wrapperFor(services.catalog, plan, this.scratch);
  }

  async reader(): Promise<ContentReader> {
    this.#reader ??= await ContentReader.of(this.services, this.services.catalog, this.plan.object);
    return this.#reader;
  }

  entries(): AsyncGenerator<StoredEntry[]> {
    return readAhead(walkTree(this.services.catalog, this.plan, this.plan.folder));
  }

  /** A reference is fetched now, since formats put the size, and batches the digest, before the bytes. */
  async memberOf(entry: StoredEntry): Promise<OutgoingMember> {
    const { catalog } = this.services;
    const { folder = '', prefix = '' } = this.plan;
    const path = joinPath(prefix, withinFolder(entry.path, folder));
    const mtime = entry.mtime ?? undefined;
    if (entry.url !== null) return this.scratch.spool(path, readReference(catalog, entry, this.signal));
    if (entry.sha256 === null) return { path, mtime };
    const { size, sha256, executable, contentPath } = entry;
    const reader = this.#reader ?? (await this.reader());
    const file = reader.onlineFile(contentPath);
    return { path, mtime, content: { size, sha256, executable, file, bytes: () => reader.read(entry) } };
  }

  /** A run of entries, with the bytes of its small files where there are enough to be worth a thread. */
  async #withSmallFiles(entries: StoredEntry[]): Promise<[StoredEntry[], Map<StoredEntry, Uint8Array>?]> {
    const small = entries.filter(isSmallFile);
    if (small.length < FILES_WORTH_THREAD) return [entries];
    return [entries, await (await this.reader()).readMany(small, this.signal)];
  }

  /** Each member has to be read before the next is asked for. */
  async *members(chosen = this.entries()): AsyncGenerator<OutgoingMember> {
    const runs = inRuns(chosen, RUN_BYTES, (entry) => (isSmallFile(entry) ? entry.size : 0));
    for await (const [entries, read] of mapAhead(runs, RUNS_AT_ONCE, (run) => this.#withSmallFiles(run))) {
      for (const entry of entries) {
        const [member, bytes] = [await this.memberOf(entry), read?.get(entry)];
        if (member.content && bytes) member.content.bytes = () => once(bytes);
        yield member;
        if (entry.url !== null) await this.scratch.release([member]);
      }
    }
  }

  /** With the files of its bag or crate, if it is one. */
  async *withWrapper(reader: Principal): AsyncGenerator<OutgoingMember> {
    for await (const member of this.members()) {
      if (member.content) await this.wrapper?.list({ ...member, ...member.content });
      yield member;
    }
    yield* (await this.wrapper?.finish(reader)) ?? [];
  }

  /** As a package has them. There a bag lies in one folder, as RFC 8493 advises. */
  async *wrappedMembers(reader: Principal): AsyncGenerator<PackageMember> {
    const folder = this.plan.format === 'bag' ? nameOfDownload(this.plan) : '';
    for await (const member of this.withWrapper(reader)) yield { ...member, path: joinPath(folder, member.path) };
  }

  close(): Promise<void> {
    return this.scratch.remove();
  }
}

/** What a download is called, without an extension. */
export function nameOfDownload({ object, version, view, folder }: DownloadPlan): string {
  return folder ? nameOf(folder) : [object, version, ...(view === DEFAULT_VIEW ? [] : [view])].join('-');
}
