// Puts a version's changes into words.
import { parentOf } from '../../lib/paths.js';
import { countOf } from '../../lib/quantities.js';
import type { ChangeCounts } from './changes.js';

/** For each kind of change. The rest are counted. */
export const PARTS_NAMED = 3;

/** A file, or a folder with the number of its files that changed in the same way. */
export interface ChangedPart {
  change: keyof ChangeCounts;
  path: string;
  origin: string | null;
  isFile: boolean;
  files: number;
}

export interface Outline {
  counts: ChangeCounts;
  parts: ChangedPart[];
  /** How many of the moved files have also changed. */
  edited: number;
}

const VERBS = { moved: 'Moved', removed: 'Removed', added: 'Added', replaced: 'Replaced' } as const;

function sentenceOf({ change, path, origin, isFile, files }: ChangedPart): string {
  const [slash, size] = isFile ? ['', ''] : ['/', files > 0 ? ` (${countOf(files, 'file')})` : ''];
  if (origin === null) return `${VERBS[change]} ${!isFile && files === 0 ? 'the folder ' : ''}${path}${slash}${size}.`;
  const verb = parentOf(origin) === parentOf(path) ? 'Renamed' : 'Moved';
  return `${verb} ${origin}${slash} to ${path}${slash}${size}.`;
}

export function storyOf({ counts, parts, edited }: Outline): string[] {
  return (Object.keys(VERBS) as (keyof ChangeCounts)[]).flatMap((change) => {
    const named = parts.filter((part) => part.change === change);
    const rest = named.reduce((left, { files }) => left - files, counts[change]);
    const sentences = named.map(sentenceOf);
    if (rest > 0) sentences.push(`${VERBS[change]} ${countOf(rest, 'more file')}.`);
    if (change === 'moved' && edited > 0) sentences.push(`Also changed ${countOf(edited, 'moved file')}.`);
    return sentences;
  });
}

/** Such as "2 files added, 1 replaced, 0 removed". Moves are named only where there are some. */
export function describeCounts({ added, replaced, removed, moved }: ChangeCounts): string {
  const number = (count: number): string => count.toLocaleString('en');
  const always = `${countOf(added, 'file')} added, ${number(replaced)} replaced, ${number(removed)} removed`;
  return moved > 0 ? `${always}, ${number(moved)} moved` : always;
}
