import { lstatSync, opendirSync, readdirSync, readlinkSync, type Stats, statSync } from 'node:fs';
import { Pacer } from '../../../lib/async/pacer.js';
import { isAbsence, systemCode } from '../../../lib/errors.js';
import { processesMarked } from '../../../lib/processes/process-tree.js';
import { markOf } from '../handlers/handler.js';
import type { Job } from '../job.js';

/** What a job has written. */
export interface Written {
  /** The room that it takes. */
  bytes: number;
  files: number;
  /** With the holes of sparse files, and a block for each empty one: what counts against a limit. */
  size: number;
  /** Some of it could not be looked at, as in a folder that the app has locked. */
  isPartial: boolean;
}

const BLOCK = 4096;
/** Open files that no folder of the job shows: deleted ones, and those of an uncontained app in the machine's own /tmp. */
const OUT_OF_SIGHT = / \(deleted\)$|^\/(tmp|var\/tmp|dev\/shm)\//;

class Tally implements Written {
  bytes = 0;
  files = 0;
  size = 0;
  isPartial = false;
  /** The files that can be met twice: those that are open, and those with several names. */
  readonly #open = new Set<string>();
  readonly #linked = new Set<string>();
  readonly #pacer: Pacer;

  constructor(signal: AbortSignal) {
    this.#pacer = new Pacer(signal);
  }

  /** The job is at work, so anything may be gone by now. */
  #attempt<T>(look: () => T): T | undefined {
    try {
      return look();
    } catch (error) {
      if (!isAbsence(error) && systemCode(error) !== 'ESRCH') this.isPartial = true;
      return undefined;
    }
  }

  #add({ blocks, size }: Stats): void {
    this.bytes += blocks * 512;
    this.files += 1;
    this.size += Math.max(blocks * 512, size, BLOCK);
  }

  addOpenFiles(pid: number, since: number): void {
    for (const descriptor of this.#attempt(() => readdirSync(`/proc/${pid}/fd`)) ?? []) {
      const link = `/proc/${pid}/fd/${descriptor}`;
      const stats = this.#attempt(() => (OUT_OF_SIGHT.test(readlinkSync(link)) ? statSync(link) : undefined));
      if (!stats?.isFile() || (stats.nlink > 0 && stats.mtimeMs <= since)) continue;
      const id = `${stats.dev} ${stats.ino}`;
      if (!this.#open.has(id)) this.#add(stats);
      this.#open.add(id);
    }
  }

  async addTree(root: string, counts: (stats: Stats) => boolean = () => true): Promise<void> {
    // As bytes, since a name need not be valid UTF-8.
    const pending = [Buffer.from(root).toString('latin1')];
    for (let path = pending.pop(); path !== undefined; path = pending.pop()) {
      const folder = this.#attempt(() =>
        opendirSync(Buffer.from(path, 'latin1'), { encoding: 'latin1', bufferSize: 512 }),
      );
      try {
        for (let entry = folder?.readSync(); entry; entry = this.#attempt(() => folder?.readSync())) {
          const child = `${path}/${entry.name}`;
          const stats = this.#attempt(() => lstatSync(Buffer.from(child, 'latin1')));
          if (stats?.isDirectory()) pending.push(child);
          if (stats && counts(stats)) this.#addOnce(stats);
          await this.#pacer.step();
        }
      } finally {
        folder?.closeSync();
      }
    }
  }

  #addOnce(stats: Stats): void {
    const id = `${stats.dev} ${stats.ino}`;
    if (this.#open.has(id)) return;
    // A further name takes room too, if only in its folder.
    if (this.#linked.has(id)) this.files += 1;
    else this.#add(stats);
    if (stats.isFile() && stats.nlink > 1) this.#linked.add(id);
  }
}

export async function measureWritten(job: Job, isRunning: boolean, signal: AbortSignal): Promise<Written> {
  const { handler, ref, workspace } = job;
  const { input, output, temp, working } = workspace.folders;
  const tally = new Tally(signal);
  const since = job.startedAt() ?? Date.now();
  for (const { pid } of isRunning ? processesMarked(markOf(ref)) : []) tally.addOpenFiles(pid, since);
  for (const folder of [output, temp, ref.folder]) await tally.addTree(folder);
  // The app itself and its inputs do not count.
  await tally.addTree(working, ({ ctimeMs }) => ctimeMs > since);
  if (!handler.contains) await tally.addTree(input, ({ mtimeMs, ctimeMs }) => Math.min(mtimeMs, ctimeMs) > since);
  const more = (await handler.elsewhere?.bytes(ref).catch(() => 0)) ?? 0;
  return { bytes: tally.bytes + more, files: tally.files, size: tally.size + more, isPartial: tally.isPartial };
}
