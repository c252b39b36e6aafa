// What a deposit, push or pull does to a tree's files, as commands show it.
import { WharfError } from '../../lib/errors.js';
import { addAncestors } from '../../lib/paths.js';
import { countOf } from '../../lib/quantities.js';
import { ask, canAsk } from '../asking.js';
import { withResult } from '../output.js';

/** Paths of files. A rename is one removed and one added. */
export interface Changes {
  added: string[];
  changed: string[];
  removed: string[];
}

export type FolderChanges = Omit<Changes, 'changed'>;

/** Removing most of fewer files than this is an everyday edit, and no sign of a missing disk. */
export const MANY_FILES = 10;

export const WRONG_FOLDER = 'Is it the right folder, and is its disk mounted?';

export function noChanges(): Changes {
  return { added: [], changed: [], removed: [] };
}

export function sorted({ added, changed, removed }: Changes): Changes {
  return { added: added.toSorted(), changed: changed.toSorted(), removed: removed.toSorted() };
}

/** A folder is listed only where nothing in it is. */
export function listChanges({ added, changed, removed }: Changes, folders: FolderChanges): string[] {
  const implied = new Set<string>();
  for (const path of [added, removed, folders.added, folders.removed].flat()) addAncestors(path, implied);
  const empty = (paths: string[]): string[] => paths.flatMap((path) => (implied.has(path) ? [] : `${path}/`));
  const all = { added: [...added, ...empty(folders.added)], changed, removed: [...removed, ...empty(folders.removed)] };
  return Object.entries(all).flatMap(([kind, paths]) => paths.map((path) => `${kind.padEnd(7)}  ${path}`));
}

export function countChanges({ added, changed, removed }: Changes): string {
  const number = ({ length }: string[]): string => length.toLocaleString('en');
  return `${countOf(added.length, 'file')} added, ${number(changed)} changed, ${number(removed)} removed`;
}

/** How many of the removed files are not merely renamed. Both lists are of digests. */
export function countLost(removed: string[], added: string[]): number {
  const spare = new Map<string, number>();
  for (const digest of added) spare.set(digest, (spare.get(digest) ?? 0) + 1);
  return removed.filter((digest) => {
    const left = spare.get(digest) ?? 0;
    spare.set(digest, left - 1);
    return left <= 0;
  }).length;
}

/** Throws unless the person at the terminal agrees. */
export async function confirmRemoval(doubt: string, result: object): Promise<void> {
  if (canAsk() && ['y', 'yes'].includes(await ask(`${doubt}\nRemove them? [y]es, [N]o`))) return;
  const refusal = `${canAsk() ? '' : `${doubt} `}Nothing was changed. If you mean it, add --yes.`;
  throw withResult(new WharfError('wrong-state', refusal), result);
}
