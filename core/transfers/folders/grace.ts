// A writer that has a file open may only be pausing, and one on another machine or account cannot be seen. What it wrote to
// a deleted file would be lost without an error. So a file that was written to lately is set aside until it has stayed quiet.

import { type BigIntStats, renameSync, unlinkSync } from 'node:fs';
import { readdir, rename, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { exists, removeTree, syncPath, unlessMissing } from '../../../lib/files/files.js';
import { type Found, walkWithoutLinks } from '../../../lib/files/walk.js';
import { sha256Of } from '../../../lib/ids.js';
import type { Settings } from '../../settings/settings.js';
import { type Collected, readCollected, writeCollected } from './collected.js';
import { GROUP_WRITABLE, makeFolderWithMode } from './shared-folder.js';

const ASIDE = '.grace';

/** Unlike a stamp, it outlasts a rename. */
function stateOf({ size, mtimeNs }: BigIntStats): string {
  return `${size}_${mtimeNs}`;
}

/** An ingest's archived files that wait to be deleted. Each is named after its path's digest and its state. */
export class Grace {
  readonly #root: string;
  readonly #files: string;
  readonly #list: string;
  #beginning?: Promise<void>;

  /** `place` is the shared folder, or a group's drop folder. */
  constructor(
    private readonly settings: Settings,
    place: string,
    readonly ingest: string,
  ) {
    this.#root = join(place, ASIDE, ingest);
    [this.#files, this.#list] = [join(this.#root, 'files'), join(this.#root, 'list.jsonl')];
  }

  static async endedIn(settings: Settings, place: string): Promise<Grace[]> {
    const ended: Grace[] = [];
    for (const id of (await unlessMissing(readdir(join(place, ASIDE)))) ?? []) {
      const stats = await unlessMissing(stat(join(place, ASIDE, id)));
      if (stats && stats.mtimeMs < Date.now() - settings.writerGraceMs) ended.push(new Grace(settings, place, id));
    }
    return ended;
  }

  async #begin(archived: Collected): Promise<void> {
    await makeFolderWithMode(dirname(this.#root), 0o2700);
    await makeFolderWithMode(this.#files, 0o2700);
    await writeCollected(`${this.#list}.new`, archived.values());
    await rename(`${this.#list}.new`, this.#list);
    await syncPath(this.#root);
  }

  /** Takes one of the archived files out of its folder. */
  async remove({ path, address, stats }: Found, archived: Collected): Promise<void> {
    if (!stats.isFile() || stats.mtimeMs < Date.now() - this.settings.writerGraceMs) return unlinkSync(address);
    this.#beginning ??= this.#begin(archived);
    await this.#beginning;
    renameSync(address, join(this.#files, `${sha256Of(path)}_${stateOf(stats)}`));
  }

  /** Deletes the files that were archived with one of the digests that `choose` picks, and have stayed quiet so far. */
  async erase(choose: (digests: string[]) => Promise<Set<string>>): Promise<void> {
    const archived = [...((await unlessMissing(readCollected(this.#list)))?.values() ?? [])];
    if (archived.length === 0) return;
    const digests = await choose(archived.flatMap(({ sha256 }) => sha256 ?? []));
    const chosen = new Set(archived.flatMap(({ path, sha256 = '' }) => (digests.has(sha256) ? [sha256Of(path)] : [])));
    for await (const { path: name, address, stats } of walkWithoutLinks(this.#files))
      if (chosen.has(name.replace(`_${stateOf(stats)}`, ''))) unlinkSync(address);
  }

  /** Deletes the files that have stayed quiet. `takeAway` gets a folder with the others, if there are any, at their paths. */
  async end(takeAway: (changed: string) => Promise<void>, signal?: AbortSignal): Promise<void> {
    const changed = join(this.#root, 'changed');
    let paths: Map<string, string> | undefined;
    for await (const { path: name, address, stats } of walkWithoutLinks(this.#files, signal)) {
      if (stats.isDirectory()) continue;
      if (name.endsWith(`_${stateOf(stats)}`)) {
        unlinkSync(address);
        continue;
      }
      paths ??= new Map(Array.from((await readCollected(this.#list)).keys(), (path) => [sha256Of(path), path]));
      let target = changed;
      for (const step of (paths.get(name.replace(/_.*/, '')) ?? name).split('/')) {
        await makeFolderWithMode(target, GROUP_WRITABLE);
        target = join(target, step);
      }
      renameSync(address, target);
    }
    if (await exists(changed)) await takeAway(changed);
    await removeTree(this.#root);
  }
}
