import { distance } from 'fastest-levenshtein';

/** A sentence that names the one which `typed` may be a slip for, after a space. Empty if none is near. */
export function didYouMean(typed: string, names: string[]): string {
  const folded = (name: string): string => name.slice(0, 200).toLowerCase().replace(/[-_]/g, '');
  const wanted = folded(typed);
  const isNear = (name: string, edits: number): boolean =>
    edits <= Math.max(Math.min(2, name.length - 1), name.length / 3) ||
    (Math.min(name.length, wanted.length) >= 3 && (name.startsWith(wanted) || wanted.startsWith(name)));
  const [nearest] = names
    .map((name) => ({ name, edits: distance(wanted, folded(name)) }))
    .filter(({ name, edits }) => isNear(folded(name), edits))
    .sort((a, b) => a.edits - b.edits);
  return nearest ? ` Did you mean ${nearest.name}?` : '';
}
