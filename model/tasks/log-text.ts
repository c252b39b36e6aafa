// Where a log is cut, and the lines that Datawharf adds to it.

import { LIMITS } from '../../lib/limits.js';
import { formatBytes } from '../../lib/quantities.js';

const NEWLINE = 0x0a;
const LONGEST_LINE = 1000;

/** How many bytes `firstCut` needs to be sure of finding a place. */
export const CUT_WINDOW = LONGEST_LINE + 4;

/**
 * The place behind the first line or, where that is long, between two characters. Undefined while the bytes are too few to
 * tell. More bytes never change an answer, so a log that grows is always cut at the same place.
 */
export function firstCut(bytes: Uint8Array): number | undefined {
  const lineEnd = bytes.subarray(0, LONGEST_LINE).indexOf(NEWLINE);
  if (lineEnd >= 0) return lineEnd + 1;
  if (bytes.length < CUT_WINDOW) return undefined;
  const begun = bytes.subarray(LONGEST_LINE, CUT_WINDOW).findIndex((byte) => (byte & 0xc0) !== 0x80);
  return LONGEST_LINE + Math.max(begun, 0);
}

/** `before` is the text that the line is to follow, or its end. */
export function ownLine(before: Uint8Array, line: string): Buffer {
  return Buffer.from(`${before.length === 0 || before.at(-1) === NEWLINE ? '' : '\n'}${line}\n`);
}

export const SKIPPING = `[The log has reached ${formatBytes(LIMITS.taskLogBytes)}. Its middle is skipped, and its last ${formatBytes(LIMITS.taskLogEndBytes)} follows when the run ends.]`;

export function leftOutNotice(bytes: number): string {
  return `[${formatBytes(bytes)} of the log left out here.]`;
}

export function headingOfRun({ attempt, start }: { attempt: number; start: number }, time: Date): string {
  const run = start > 1 ? `Attempt ${attempt}, start ${start} (the one before was lost)` : `Attempt ${attempt}`;
  return `[${run}, ${time.toISOString().replace(/\.\d+/, '')}]`;
}

const HEADING = /^\[Attempt \d+, .*Z\]$/;

/** Of the last run. A line that was drawn again and again, as a progress bar is, counts as it was left. */
export function lastLines(log: string, count: number): string[] {
  const lines = log.split('\n').map((line) => line.trimEnd().split('\r').at(-1) ?? '');
  return lines
    .slice(lines.findLastIndex((line) => HEADING.test(line)) + 1)
    .filter(Boolean)
    .slice(-count);
}
