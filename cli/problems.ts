import { allPages, type WharfClient } from '../client/client.js';
import { WharfError } from '../lib/errors.js';
import { countOf, formatBytes } from '../lib/quantities.js';
import type { Operation } from '../model/operations/operations.js';
import { NOTHING_CHECKED } from '../model/storage/copies.js';
import type { Problem } from '../model/storage/storage.js';
import { isJson, print, printOutcome, table } from './output.js';

/** For people. With --json, all are given. */
const PROBLEMS_LISTED = 200;

function describeProblem({ kind, object, store, path, repaired, message, quarantined }: Problem): string[] {
  const outcome = [message, quarantined && `The bad bytes are in quarantine/${quarantined}`].filter(Boolean).join(' ');
  return [kind, repaired ? 'repaired' : 'NOT REPAIRED', object ?? '-', store ?? '-', path ?? '-', outcome];
}

/** Prints what a finished verification has found, and throws if any of it is not repaired. */
export async function reportProblems(client: WharfClient, verification: Operation): Promise<void> {
  const { id, checked = NOTHING_CHECKED, problems: first = [] } = verification;
  const isCut = isJson() && first.length < checked.problems;
  const problems = isCut
    ? await allPages((cursor) => client.storage.listProblems(id, { cursor, limit: 10_000 }))
    : first;
  const listed = problems
    .toSorted((one, other) => Number(one.repaired) - Number(other.repaired) || one.kind.localeCompare(other.kind))
    .slice(0, PROBLEMS_LISTED);
  const read = `Verified ${countOf(checked.objects, 'object')}: read ${countOf(checked.files, 'file')}, ${formatBytes(checked.bytes)}`;
  const lines = [
    ...table(listed.map(describeProblem)),
    ...(checked.problems > listed.length ? [`There are more. "wharf status ${id} --wait --json" lists them all.`] : []),
    `${read}${checked.unchecked > 0 ? `; ${checked.unchecked.toLocaleString('en')} unchecked` : ''}.`,
    checked.problems === 0
      ? 'No problems.'
      : `${countOf(checked.problems, 'problem')}, ${checked.problems - checked.unrepaired} repaired.`,
  ];
  const operation = { ...verification, problems };
  if (checked.unrepaired === 0) return print(operation, lines);
  const isOnlyUnknown = problems.every(
    ({ repaired, kind }) => repaired || kind === 'unreachable' || kind === 'unchecked',
  );
  const error = isOnlyUnknown
    ? new WharfError('unavailable', 'Not everything could be checked. Nothing is known to be lost.')
    : new WharfError('archive-damaged', `${countOf(checked.unrepaired, 'problem')} could not be repaired.`);
  printOutcome(operation, lines, error);
}
