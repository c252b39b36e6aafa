import { WharfError } from '../../../lib/errors.js';
import { quote, shellWord } from '../../../lib/paths.js';
import type { DigitalObject } from '../../../model/objects/objects.js';
import { describeErasure } from '../../../model/storage/erasure-text.js';
import { printable, withResult } from '../../output.js';
import { noChanges } from '../changes.js';

/** For people. With --json, all are given. */
const SHOWN = 50;

export function indented(paths: string[]): string[] {
  const more = paths.length > SHOWN ? [`and ${(paths.length - SHOWN).toLocaleString('en')} more`] : [];
  return [...paths.slice(0, SHOWN).map(printable), ...more].map((line) => `  ${line}`);
}

export function refusalOver(conflicts: string[], lines: string[], { id, version }: DigitalObject): WharfError {
  const refusal = new WharfError('conflict', lines.join('\n'));
  return withResult(refusal, { object: id, version, changes: noChanges(), conflicts });
}

function describeEdited(command: 'push' | 'pull', paths: string[], { erasures = [] }: DigitalObject): string[] {
  const outcome = command === 'push' ? 'Nothing was pushed, since these' : 'These were left as they are, since they';
  const advice = 'If these were among them, delete them here.';
  return [
    `${outcome} have changed both here and in the object:`,
    ...indented(paths),
    '"wharf pull --keep-mine" keeps yours, for the next push.',
    `"wharf pull --take-theirs" takes the object's, and sets yours aside. With --only PATH, each decides for one path.`,
    ...erasures.slice(-1).map((erasure) => `${describeErasure(erasure)}\n${advice}`),
  ];
}

function describeLinked(linked: Map<string, string>): string[] {
  const [link = ''] = linked.values();
  return [
    'These have changed in the object, but are reached by a link here, and a pull writes through none:',
    ...indented([...linked.keys()].sort()),
    `Put what ${quote(link)} links to in its place, and pull again. Or delete the link, and run "wharf pull --take-theirs --only ${shellWord(link)}".`,
  ];
}

/** `linked` has those of the conflicts where a link is in the way, each with that link. */
export function conflictOver(
  command: 'push' | 'pull',
  conflicts: string[],
  object: DigitalObject,
  linked = new Map<string, string>(),
): WharfError {
  const edited = conflicts.filter((path) => !linked.has(path));
  const lines = [
    ...(edited.length > 0 ? describeEdited(command, edited, object) : []),
    ...(linked.size > 0 ? describeLinked(linked) : []),
  ];
  return refusalOver(conflicts, lines, object);
}
