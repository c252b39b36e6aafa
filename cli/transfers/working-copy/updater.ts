// The part of a pull that changes the folder. It replaces or removes only what it has found to be as in the base, and
// looks again just before it does, so an edit that is made meanwhile becomes a conflict too.
import { chmodSync, lstatSync, mkdirSync, rmdirSync, type Stats, unlinkSync } from 'node:fs';
import { partialOf, setMtime, unwritable } from '../../../client/tree-writer.js';
import { systemCode } from '../../../lib/errors.js';
import { isAtOrBelow } from '../../../lib/paths.js';
import { noChanges } from '../changes.js';
import { duplicate, linkAbove, localAt, move, obstacleAbove, statsAt, tryRename } from './disk.js';
import type { Remote } from './remote.js';
import { hasBytes, hasStamp, isSame, onDisk } from './states.js';
import type { WorkingCopy } from './working-copy.js';

/** How conflicts are to end. */
export interface Resolution {
  keep: 'mine' | 'theirs';
  /** Files and folders, where the empty one is the top. Without them, every conflict. */
  only?: string[];
}

export function isNamed(path: string, only: string[]): boolean {
  return only.some((folder) => isAtOrBelow(path, folder));
}

/** A path that is to take the object's state. */
export interface Step {
  path: string;
  remote?: Remote;
  /** What lay there when it was found safe to replace. */
  stats?: Stats;
}

export type Write = Step & { remote: Remote };

function withExecuteBit(mode: number, { kind }: Remote): number {
  return kind === 'executable' ? mode | ((mode & 0o444) >> 2) : mode & ~0o111;
}

export class Updater {
  readonly changes = noChanges();
  readonly conflicts: string[] = [];
  /** Those of them where a link is in the way, each with that link. */
  readonly linked = new Map<string, string>();
  /** Conflicts that have ended for the local side. */
  readonly kept: string[] = [];
  /** The local sides of those that have ended for the object's. They are in `asideFolder` now. */
  readonly setAside: string[] = [];
  readonly asideFolder: string;
  readonly #madeFolders: Step[] = [];
  /** The mode that the umask gives a new file. */
  readonly #mode = 0o666 & ~process.umask();

  constructor(
    private readonly copy: WorkingCopy,
    private readonly resolution?: Resolution,
  ) {
    this.asideFolder = copy.record(`set-aside/${new Date().toISOString().replaceAll(':', '-')}`);
  }

  /** For a path that is to be as in the object: what is to be done on the disk, if anything. */
  plan(path: string, remote: Remote | undefined): Step | undefined {
    const [base, theirs] = [this.copy.base.paths.get(path), onDisk(remote)];
    const { state: mine, stats } = localAt(this.copy, path);
    const isFolder = mine?.kind === 'folder';
    // Both have removed it, even if something of the other kind has taken its place here.
    const isGone = !remote && (!mine || isFolder !== (base?.kind === 'folder'));
    if (isGone || isSame(mine, theirs)) return void this.copy.agree(path, remote, this.copy.stampOf(stats));
    if (isSame(mine, onDisk(base)) && !stats?.isSymbolicLink()) return { path, remote, stats };
    // A folder that the object no longer has stays for what is in it, like any other.
    if (isFolder && !remote) return void this.copy.agree(path, undefined);
    const choice = this.#choiceFor(path);
    if (choice === 'theirs') return { path, remote };
    return this.#conflict({ path, remote });
  }

  /**
   * Takes away what is in a step's way, unless a file will be renamed onto it. Call it for the deepest first.
   * Returns whether something is still to be put there. A file that leaves is moved to `salvage`, if that is given.
   */
  clear(step: Step, salvage?: string): boolean {
    const { path, remote } = step;
    if (step.stats?.isDirectory()) {
      const stays = obstacleAbove(this.copy, path) !== undefined || !this.#removeFolder(path);
      step.stats = undefined;
      if (stays && !remote) {
        this.copy.agree(path, undefined);
        return false;
      }
      if (stays && !this.#hasRoom(step)) return false;
    }
    if (hasBytes(remote) || (remote?.kind === 'folder' && !step.stats)) return true;
    if (!this.#hasRoom(step)) return false;
    const isSalvaged = salvage && step.stats?.nlink === 1 && tryRename(this.#sourceOf(path), salvage);
    if (step.stats && !isSalvaged) unlinkSync(this.#sourceOf(path));
    if (hasBytes(this.copy.base.paths.get(path))) this.changes.removed.push(path);
    step.stats = undefined;
    this.copy.agree(path, remote?.kind === 'folder' ? undefined : remote);
    return remote?.kind === 'folder';
  }

  makeFolder(step: Step): void {
    const isThere = statsAt(this.copy, step.path)?.isDirectory();
    if (!isThere && !this.#hasRoom(step)) return;
    if (!isThere) mkdirSync(this.#sourceOf(step.path), { recursive: true });
    this.#madeFolders.push(step);
    this.copy.agree(step.path, step.remote);
  }

  /** Gives a checked file its place. It is used up if `isLast`. */
  place(step: Write, file: string, isLast: boolean): void {
    const { path, remote } = step;
    const target = this.#sourceOf(path);
    const install = (ready: string): boolean => {
      if (ready !== file) duplicate(file, ready, remote.size);
      chmodSync(ready, withExecuteBit(step.stats?.mode ?? this.#mode, remote));
      setMtime(ready, remote.mtime);
      if (!this.#hasRoom(step)) {
        if (ready !== file) unlinkSync(ready);
        return false;
      }
      // A folder of the copy may be another disk. Then the file is made ready there.
      return tryRename(ready, target) || install(partialOf(target));
    };
    try {
      if (!install(isLast ? file : `${file}.copy`)) return;
    } catch (error) {
      throw unwritable(target, error);
    }
    this.changes[
      hasBytes(this.copy.base.paths.get(path)) && (step.stats || this.setAside.at(-1) === path) ? 'changed' : 'added'
    ].push(path);
    this.copy.agree(path, remote, lstatSync(target));
  }

  /** Writing into a folder changes its time, so the folders' times come last. */
  finish(): void {
    for (const { path, remote } of this.#madeFolders) {
      if (!obstacleAbove(this.copy, `${path}/`) && statsAt(this.copy, path))
        setMtime(this.#sourceOf(path), remote?.mtime);
    }
  }

  /** Whether the path is still as it was planned for, or has been cleared at the user's wish. If not, it is a conflict. */
  #hasRoom(step: Step): boolean {
    const { path } = step;
    const above = obstacleAbove(this.copy, path);
    const now = above ? undefined : statsAt(this.copy, path);
    if (!above && (now && step.stats ? hasStamp(now, step.stats) : !now)) {
      if (!now) step.stats = undefined;
      return true;
    }
    // Setting aside a link to a folder would make all else behind it look removed.
    if (this.#choiceFor(path) !== 'theirs' || linkAbove(this.copy, path)) {
      this.#conflict(step);
      return false;
    }
    move(this.#sourceOf(above ?? path), `${this.asideFolder}/${above ?? path}`);
    this.setAside.push(above ?? path);
    step.stats = undefined;
    return true;
  }

  /** False if something is still in it. */
  #removeFolder(path: string): boolean {
    try {
      rmdirSync(this.#sourceOf(path));
    } catch (error) {
      if (['ENOTEMPTY', 'EEXIST', 'ENOTDIR', 'EBUSY'].includes(systemCode(error) ?? '')) return false;
      if (systemCode(error) !== 'ENOENT') throw error;
    }
    return true;
  }

  /** To keep the local side is to take the object's as the base, against which the local one is then a change to push. */
  #conflict({ path, remote }: Step): undefined {
    const { copy } = this;
    const link = linkAbove(copy, path) ?? (statsAt(copy, path)?.isSymbolicLink() ? path : undefined);
    // Then only the link is in the way, and to keep it would undo the other's change for nothing.
    const isUnedited = link && isSame(localAt(copy, path).state, onDisk(copy.base.paths.get(path)));
    if (this.#choiceFor(path) === 'mine' && !isUnedited) {
      copy.agree(path, remote);
      return void this.kept.push(path);
    }
    if (link && (isUnedited || this.#choiceFor(path) === 'theirs')) this.linked.set(path, link);
    return void this.conflicts.push(path);
  }

  #choiceFor(path: string): Resolution['keep'] | undefined {
    const { keep, only = [''] } = this.resolution ?? {};
    return isNamed(path, only) ? keep : undefined;
  }

  #sourceOf(path: string): string {
    return `${this.copy.root}/${path}`;
  }
}
