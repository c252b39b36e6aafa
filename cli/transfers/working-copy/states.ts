// What a path can hold, on the disk or in the object.
import type { Stats } from 'node:fs';
import { sha256Of } from '../../../lib/ids.js';
import type { FileEntry } from '../../../model/objects/trees.js';

export const KINDS = ['folder', 'file', 'executable', 'elsewhere'] as const;

export interface State {
  kind: (typeof KINDS)[number];
  /** For a file that lives elsewhere, that of its address. Zeros for a folder. */
  sha256: string;
  size: number;
}

/** What any write to a file changes. No program can set the change time, so it shows an edit that hides the rest. */
export type Stamp = Pick<Stats, 'mtimeMs' | 'ctimeMs' | 'ino'>;

/** A path as the copy last had it in common with the object. While the local file has this stamp, it is in that state. */
export type Known = State & Stamp;

export const FOLDER: State = { kind: 'folder', sha256: '0'.repeat(64), size: 0 };
export const NO_STAMP: Stamp = { mtimeMs: 0, ctimeMs: -1, ino: 0 };

export function stateOfEntry({ sha256, url = '', size, executable }: FileEntry): State {
  if (sha256 === null) return { kind: 'elsewhere', sha256: sha256Of(url), size: 0 };
  return { kind: executable ? 'executable' : 'file', sha256, size };
}

export function kindOfFile({ mode }: Stats): State['kind'] {
  return mode & 0o100 ? 'executable' : 'file';
}

export function hasBytes<Some extends State>(state: Some | undefined): state is Some & { kind: 'file' | 'executable' } {
  return state?.kind === 'file' || state?.kind === 'executable';
}

export function isFile(state: State | undefined): boolean {
  return state !== undefined && state.kind !== 'folder';
}

export function isSame(one: State | undefined, other: State | undefined): boolean {
  return one?.kind === other?.kind && one?.sha256 === other?.sha256;
}

/** A file that lives elsewhere is not fetched, and so stands for nothing on the disk. */
export function onDisk(state: State | undefined): State | undefined {
  return state?.kind === 'elsewhere' ? undefined : state;
}

export function hasStamp(stats: Stats, { size, mtimeMs, ctimeMs, ino }: Stamp & { size: number }): boolean {
  return stats.ctimeMs === ctimeMs && stats.mtimeMs === mtimeMs && stats.ino === ino && stats.size === size;
}

export function stamped({ kind, sha256, size }: State, { mtimeMs, ctimeMs, ino }: Stamp = NO_STAMP): Known {
  return { kind, sha256, size, mtimeMs, ctimeMs, ino };
}
