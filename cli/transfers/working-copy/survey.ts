// Holds the folder against the base. With nothing changed, it costs one lstat for each path and little else.
import { lstatSync, readdirSync, type Stats, statSync } from 'node:fs';
import { IGNORE_FILE, IgnoreRules, isRecordsFolder } from '../../../client/ignoring.js';
import { LinkRepeats } from '../../../client/link-repeats.js';
import { LINK_UPWARD, leftOut, lookAt, reading } from '../../../client/scan.js';
import { digestOfFile, isPartial } from '../../../client/tree-writer.js';
import { unreadable } from '../../../lib/files/unreadable.js';
import { checkPath, parentOf } from '../../../lib/paths.js';
import type { Warning } from '../../../model/operations/operations.js';
import { type Changes, type FolderChanges, noChanges, sorted } from '../changes.js';
import { hasStamp, isFile, type Known, kindOfFile, onDisk, stamped } from './states.js';
import { isReserved, type WorkingCopy } from './working-copy.js';

const RESERVED = { code: 'reserved-name', reason: "The name .wharf is for a working copy's own records" };

export interface Survey {
  /** What is new or other than in the base. A folder comes before what is in it. */
  differing: Map<string, Stats>;
  /** What the base has and the disk has not, or has as a folder in place of a file or the reverse. */
  gone: string[];
  warnings: Warning[];
  /** Whether a file had to be read to find it unchanged. Its new stamp is in the base then, and worth saving. */
  isRestamped: boolean;
}

class Surveyor {
  readonly #survey: Survey = { differing: new Map(), gone: [], warnings: [], isRestamped: false };
  readonly #seen: Known[] = [];
  /** What cannot be looked into has not gone. It may be a link to a disk that is not mounted. */
  readonly #skipped = new Set<string>();
  readonly #foldersAbove = new Set<string>();
  readonly #repeats = new LinkRepeats();

  readonly #base: Map<string, Known>;

  constructor(private readonly copy: WorkingCopy) {
    this.#base = copy.base.paths;
  }

  async walk(source: string, folder: string, { dev, ino }: Stats, above: IgnoreRules): Promise<void> {
    const id = `${dev}:${ino}`;
    const names = reading(source, () => readdirSync(source));
    if (this.#repeats.enter(id, folder, false) > 1) this.#repeats.repeat(names.length, folder);
    const rules = names.includes(IGNORE_FILE) ? await above.within(folder, source) : above;
    const prefix = folder && `${folder}/`;
    const { differing } = this.#survey;
    const before = differing.size;
    this.#foldersAbove.add(id);
    for (const name of names) {
      const [inner, path] = [`${source}/${name}`, prefix + name];
      const stats = this.#visit(inner, path, rules);
      if (stats) await this.walk(inner, path, stats, rules);
    }
    this.#foldersAbove.delete(id);
    // A folder that is there only for ignored files is no change, or one that a pull could not remove would come back.
    if (names.length > 0 && differing.size === before) differing.delete(folder);
  }

  /** Returns the stats of a folder that is to be entered. */
  #visit(source: string, path: string, rules: IgnoreRules): Stats | undefined {
    const known = this.#base.get(path);
    let stats: Stats;
    try {
      stats = lstatSync(source);
    } catch (error) {
      if (!known && rules.ignores(path, false)) return undefined;
      throw unreadable(source, error);
    }
    if (known && hasStamp(stats, known)) return void this.#seen.push(known);
    if (!stats.isFile() && !stats.isDirectory()) {
      // As in git, the rules keep out only what the base does not have.
      if (!known && rules.ignores(path, false)) return undefined;
      const found = lookAt(source);
      if (found.type === 'skipped') return this.#skip(path, found);
      stats = reading(source, () => statSync(source));
    }
    const isFolder = stats.isDirectory();
    if (isFolder && this.#foldersAbove.has(`${stats.dev}:${stats.ino}`)) return this.#skip(path, LINK_UPWARD);
    if (known && isFolder === (known.kind === 'folder')) {
      this.#seen.push(known);
      if (!isFolder && !this.#isUnchanged(source, stats, known)) this.#survey.differing.set(path, stats);
    } else {
      if (rules.ignores(path, isFolder) || isRecordsFolder(source) || isPartial(path)) return undefined;
      if (isReserved(path)) return this.#skip(path, RESERVED);
      this.#survey.differing.set(checkPath(path), stats);
    }
    return isFolder ? stats : undefined;
  }

  #isUnchanged(source: string, stats: Stats, known: Known): boolean {
    if (hasStamp(stats, known)) return true;
    if (stats.size !== known.size || kindOfFile(stats) !== known.kind) return false;
    if (reading(source, () => digestOfFile(source)) !== known.sha256) return false;
    Object.assign(known, stamped(known, this.copy.stampOf(stats)));
    this.#survey.isRestamped = true;
    return true;
  }

  #skip(path: string, why: { code: string; reason: string }): undefined {
    this.#skipped.add(path);
    const warning = leftOut(path, why);
    if (this.#base.has(path)) warning.message += ' The object keeps what it has there.';
    return void this.#survey.warnings.push(warning);
  }

  finish(): Survey {
    if (this.#seen.length === this.#base.size) return this.#survey;
    const seen = new Set(this.#seen);
    const isSkipped = (path: string): boolean => path !== '' && (this.#skipped.has(path) || isSkipped(parentOf(path)));
    for (const [path, known] of this.#base) {
      if (seen.has(known) || isSkipped(path)) continue;
      if (onDisk(known) || this.#survey.differing.has(path)) this.#survey.gone.push(path);
    }
    return this.#survey;
  }
}

export async function survey(copy: WorkingCopy): Promise<Survey> {
  const surveyor = new Surveyor(copy);
  await surveyor.walk(copy.root, '', statSync(copy.root), new IgnoreRules());
  return surveyor.finish();
}

export function changesIn(
  { base }: WorkingCopy,
  { differing, gone }: Survey,
): { changes: Changes; folders: FolderChanges } {
  const [changes, folders] = [noChanges(), noChanges()];
  for (const path of gone) (base.paths.get(path)?.kind === 'folder' ? folders : changes).removed.push(path);
  for (const [path, stats] of differing) {
    if (stats.isDirectory()) folders.added.push(path);
    else changes[isFile(base.paths.get(path)) ? 'changed' : 'added'].push(path);
  }
  return { changes: sorted(changes), folders: { added: folders.added.sort(), removed: folders.removed.sort() } };
}
