// Single paths of a working copy, as a pull meets them.
import {
  constants,
  copyFileSync,
  cpSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { lookAt, reading } from '../../../client/scan.js';
import { digestOfFile } from '../../../client/tree-writer.js';
import { isAbsence, systemCode } from '../../../lib/errors.js';
import { unreadable } from '../../../lib/files/unreadable.js';
import { parentOf } from '../../../lib/paths.js';
import { FOLDER, hasBytes, hasStamp, isFile, isSame, kindOfFile, onDisk, type State } from './states.js';
import type { WorkingCopy } from './working-copy.js';

const SMALL_BYTES = 1024 * 1024;
/** A dangling link or a special file. It equals nothing that an object can hold. */
const ODD: State = { kind: 'file', sha256: '', size: 0 };

export interface Local {
  /** With links followed, as a push would send it. */
  state?: State;
  /** Of the name itself. */
  stats?: Stats;
}

export function statsAt({ root }: WorkingCopy, path: string): Stats | undefined {
  try {
    return lstatSync(`${root}/${path}`, { throwIfNoEntry: false });
  } catch (error) {
    if (isAbsence(error)) return undefined;
    throw unreadable(`${root}/${path}`, error);
  }
}

export function localAt(copy: WorkingCopy, path: string): Local {
  const source = `${copy.root}/${path}`;
  const stats = statsAt(copy, path);
  if (!stats) return {};
  if (!stats.isFile() && lookAt(source).type === 'skipped') return { state: ODD, stats };
  const target = stats.isSymbolicLink() ? statSync(source) : stats;
  if (target.isDirectory()) return { state: FOLDER, stats };
  const known = copy.base.paths.get(path);
  if (hasBytes(known) && hasStamp(target, known)) return { state: known, stats };
  const sha256 = reading(source, () => digestOfFile(source));
  return { state: { kind: kindOfFile(target), sha256, size: target.size }, stats };
}

/** The topmost path above this one that is a file or a link. Writing below a link would write outside the copy. */
export function obstacleAbove(copy: WorkingCopy, path: string): string | undefined {
  const folder = parentOf(path);
  if (!folder) return undefined;
  return obstacleAbove(copy, folder) ?? (statsAt(copy, folder)?.isDirectory() === false ? folder : undefined);
}

/** The link to a folder that the path lies behind, if any. */
export function linkAbove(copy: WorkingCopy, path: string): string | undefined {
  const above = obstacleAbove(copy, path);
  return above && localAt(copy, above).state?.kind === 'folder' ? above : undefined;
}

/** copyFile truncates its target, which makes ext4 write it out at once. That is slow for many small files. */
export function duplicate(source: string, target: string, size: number): void {
  rmSync(target, { force: true });
  if (size < SMALL_BYTES && statSync(source).size === size) writeFileSync(target, readFileSync(source));
  else copyFileSync(source, target, constants.COPYFILE_FICLONE);
}

/** False where the two are on different disks. The target's folder is made. */
export function tryRename(source: string, target: string): boolean {
  try {
    renameSync(source, target);
    return true;
  } catch (error) {
    if (systemCode(error) === 'EXDEV') return false;
    if (systemCode(error) !== 'ENOENT' || !mkdirSync(dirname(target), { recursive: true })) throw error;
    return tryRename(source, target);
  }
}

export function move(source: string, target: string): void {
  if (tryRename(source, target)) return;
  cpSync(source, target, { recursive: true, preserveTimestamps: true, verbatimSymlinks: true });
  rmSync(source, { recursive: true });
}

/** What a pull had written when it was cut off is no local change. Returns whether there was such a pull. */
export function adoptInterruptedPull(copy: WorkingCopy): boolean {
  const note = copy.readNote('pulling');
  for (const [path, planned] of note?.intent ?? []) {
    const { state, stats } = localAt(copy, path);
    if (isSame(state, onDisk(planned ?? undefined))) copy.agree(path, planned, copy.stampOf(stats));
    // What stood in the way of the other kind goes long before that arrives.
    else if (!state && planned && isFile(planned) !== isFile(copy.base.paths.get(path))) copy.agree(path, undefined);
  }
  return note !== undefined;
}
