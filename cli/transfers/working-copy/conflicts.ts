import { WharfError } from '../../../lib/errors.js';
import type { DigitalObject } from '../../../model/objects/objects.js';
import { printable, withResult } from '../../output.js';
import { noChanges } from '../changes.js';

/** For people. With --json, all are given. */
const SHOWN = 50;

export function indented(paths: string[]): string[] {
  const more = paths.length > SHOWN ? [`and ${(paths.length - SHOWN).toLocaleString('en')} more`] : [];
  return [...paths.slice(0, SHOWN).map(printable), ...more].map((line) => `  ${line}`);
}

export function refusalOver(
  conflicts: string[],
  cause: string,
  advice: string,
  { id, version }: DigitalObject,
): WharfError {
  const refusal = new WharfError('conflict', [cause, ...indented(conflicts), advice].join('\n'));
  return withResult(refusal, { object: id, version, changes: noChanges(), conflicts });
}

export function conflictOver(command: 'push' | 'pull', conflicts: string[], object: DigitalObject): WharfError {
  const outcome = command === 'push' ? 'Nothing was pushed, since these' : 'These were left as they are, since they';
  const advice = [
    '"wharf pull --keep-mine" keeps yours, for the next push.',
    `"wharf pull --take-theirs" takes the object's, and sets yours aside. With --only PATH, each decides for one path.`,
  ];
  return refusalOver(conflicts, `${outcome} have changed both here and in the object:`, advice.join('\n'), object);
}
