import type { SendOptions } from '../client/send-tree.js';
import { systemCode, type WharfError } from '../lib/errors.js';
import type { StepStatus, Warning } from '../model/operations/operations.js';
import { describeProgress } from '../model/operations/progress.js';
import { withWarning } from '../model/operations/warnings.js';
import { describeCounts } from '../model/tasks/step-text.js';
import { rowsOfSteps } from './steps.js';

const REDRAW_MS = 100;
const CLEAR_LINE = '\r\x1b[K';
const CLEAR_LINE_ABOVE = '\x1b[A\x1b[K';

let json = false;
let drawnAt = 0;
let drawnLines = 0;
let warning: Warning | undefined;

export function useJson(wanted: boolean): void {
  json = wanted;
}

export function isJson(): boolean {
  return json;
}

/** Users' text must not steer the terminal. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, (character) =>
    character === '\n' ? '\\n' : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

function clearProgress(): void {
  if (drawnLines > 0) process.stderr.write(CLEAR_LINE + CLEAR_LINE_ABOVE.repeat(drawnLines - 1));
  [drawnAt, drawnLines] = [0, 0];
}

/** A remark on stderr. */
export function say(message: string): void {
  clearProgress();
  process.stderr.write(`${message.split('\n').map(printable).join('\n')}\n`);
}

/** For a warning about a request. It is said once, and goes into the command's JSON. */
export function onWarning(heard: Warning): void {
  if (!warning) say(`warning: ${heard.message}`);
  warning = heard;
}

/** A command's result on stdout: one JSON document, or lines for people. */
export function print(value: unknown, lines: string[]): void {
  clearProgress();
  const document = warning && value instanceof Object ? withWarning(value, warning) : value;
  process.stdout.write(json ? `${JSON.stringify(document)}\n` : lines.map((line) => `${printable(line)}\n`).join(''));
}

/** False once the reader has had enough, as `head` has. */
export function printBytes(chunk: Uint8Array): Promise<boolean> {
  return new Promise((resolve, reject) =>
    process.stdout.write(chunk, (error) => (!error || systemCode(error) === 'EPIPE' ? resolve(!error) : reject(error))),
  );
}

/** Prints a result, and throws the failure that it amounts to, if any. With --json, the two are one document. */
export function printOutcome(result: object, lines: string[], failure?: WharfError): void {
  if (!failure || !json) print(result, lines);
  if (failure) throw withResult(failure, result);
}

/** With --json, the result's fields are printed beside the error. */
export function withResult(failure: WharfError, result: object): WharfError {
  return Object.assign(failure, { operation: result });
}

export type Cell = string | number | null | undefined;

export function table(cells: Cell[][]): string[] {
  const rows = cells.map((row) => row.map((cell) => String(cell ?? '')));
  const widths: number[] = [];
  for (const row of rows)
    for (const [column, cell] of row.entries()) widths[column] = Math.max(widths[column] ?? 0, cell.length);
  return rows.map((row) =>
    row.map((cell, column) => (column < row.length - 1 ? cell.padEnd(widths[column] ?? 0) : cell)).join('  '),
  );
}

/** A table of names and values, without the names that have none. */
export function factTable(facts: (Cell | false)[][]): string[] {
  return table(facts.filter((fact): fact is Cell[] => Boolean(fact[1])));
}

function draw(text: () => string | string[]): void {
  if (!process.stderr.isTTY || Date.now() - drawnAt < REDRAW_MS) return;
  clearProgress();
  const { rows, columns } = process.stderr;
  // What has scrolled off the screen could not be drawn again.
  const lines = [text()].flat().slice(0, (rows || 24) - 1);
  [drawnAt, drawnLines] = [Date.now(), lines.length];
  process.stderr.write(lines.map((line) => printable(line).slice(0, (columns || 80) - 1)).join('\n'));
}

/** Callbacks that show progress on a terminal, and anywhere what holds an operation up. */
export function progressDisplay(): Pick<SendOptions, 'onUpdate' | 'onProgress'> {
  let said: unknown;
  const told = new Map<string, string>();
  /** Elsewhere than on a terminal, a step gets a line when it begins, waits or ends, and not for each item. */
  function showSteps(steps: StepStatus[]): void {
    const rows = rowsOfSteps(steps);
    draw(() => table(rows));
    if (process.stderr.isTTY) return;
    for (const [index, { name, task }] of steps.entries()) {
      const standing = task.done ? task.state : (task.error?.message ?? task.waitingFor ?? 'running');
      if (told.get(name) !== standing && !standing.startsWith('task ')) say(rows[index]?.join('  ') ?? name);
      told.set(name, standing);
    }
  }
  return {
    onUpdate({ phase, progress, error, done, waitingFor, steps, items }) {
      if (steps) return showSteps(steps);
      const remark = waitingFor
        ? `Waiting for ${waitingFor}.`
        : error && !done && `Trying again after: ${error.message}`;
      if (remark && remark !== said) say(remark);
      said = remark;
      const amount = items ? describeCounts(items) : phase !== 'PROCESSING' && describeProgress(progress);
      draw(() => (amount ? `${phase}  ${amount}` : phase));
    },
    onProgress: (progress) => draw(() => `TRANSFER  ${describeProgress(progress)}`),
  };
}
