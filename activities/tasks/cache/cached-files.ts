import { lstatSync, mkdirSync, rmSync, type Stats, unlinkSync } from 'node:fs';
import { opendir } from 'node:fs/promises';
import { Pacer } from '../../../lib/async/pacer.js';
import { isAbsence } from '../../../lib/errors.js';
import { unlessMissing } from '../../../lib/files/files.js';
import { Seals } from './seals.js';

/** ext4 has an inode for this many bytes, so small files take no greater share of the inodes than of the room. */
const LEAST_WEIGHT = 16 * 1024;
const CANDIDATES = 20_000;

/** What a file takes of a disk. */
export function weightOf(size: number): number {
  return Math.max(size, LEAST_WEIGHT);
}

interface Candidate {
  digest: string;
  usedAt: number;
}

/** Each use moves a file's ctime. One that a workspace has a link to is in use now, and removing it frees nothing. */
function lastUseOf({ nlink, ctimeMs }: Stats): number {
  return nlink > 1 ? Date.now() + ctimeMs : ctimeMs;
}

function oldestOf(candidates: Candidate[]): Candidate[] {
  return candidates.sort((one, other) => one.usedAt - other.usedAt).slice(0, CANDIDATES);
}

/** A folder of files that are named by their digests. It is the only index, so memory does not grow with their number. */
export class CachedFiles {
  readonly seals = new Seals();
  /** Their weight. Each `shrinkTo` counts anew, in case someone else has removed some. */
  held = 0;

  constructor(readonly folder: string) {}

  pathOf(digest: string): string {
    return `${this.folder}/${digest}`;
  }

  find(digest: string): Stats | undefined {
    return lstatSync(this.pathOf(digest), { throwIfNoEntry: false });
  }

  /** An operator may remove the cache at any time. */
  makeFolder(): void {
    if (mkdirSync(this.folder, { recursive: true, mode: 0o700 })) this.held = 0;
  }

  drop(digest: string): void {
    const [stats, file] = [this.find(digest), this.pathOf(digest)];
    this.seals.delete(file);
    if (!stats) return;
    try {
      if (stats.isDirectory()) rmSync(file, { recursive: true });
      else unlinkSync(file);
    } catch (error) {
      if (!isAbsence(error)) throw error;
    }
    this.held = Math.max(0, this.held - weightOf(stats.size));
  }

  /** Counts them, and returns those that were used longest ago. */
  async #survey(): Promise<Candidate[]> {
    const [pacer, before] = [new Pacer(), this.held];
    let [candidates, found]: [Candidate[], number] = [[], 0];
    for await (const { name: digest } of (await unlessMissing(opendir(this.folder, { bufferSize: 1024 }))) ?? []) {
      const stats = this.find(digest);
      if (!stats) continue;
      found += weightOf(stats.size);
      if (candidates.push({ digest, usedAt: lastUseOf(stats) }) === 2 * CANDIDATES) candidates = oldestOf(candidates);
      await pacer.step();
    }
    // What was added meanwhile may count twice, which errs on the safe side.
    this.held = found + Math.max(0, this.held - before);
    return oldestOf(candidates);
  }

  /** Drops the least recently used. */
  async shrinkTo(bytes: number): Promise<void> {
    const pacer = new Pacer();
    for (let isMore = true; isMore; ) {
      const candidates = await this.#survey();
      for (const { digest } of candidates) {
        if (this.held <= bytes) return;
        this.drop(digest);
        await pacer.step();
      }
      isMore = candidates.length === CANDIDATES && this.held > bytes;
    }
  }
}
