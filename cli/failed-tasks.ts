// What the commands say of a failed task beyond its error, so that nobody needs a second one to see what went wrong.

import { stripVTControlCharacters } from 'node:util';
import type { WharfClient } from '../client/client.js';
import { quote } from '../lib/paths.js';
import type { Operation } from '../model/operations/operations.js';
import { describeAmount, describeLeftOut } from '../model/operations/partial-output.js';
import { lastLines } from '../model/tasks/log-text.js';
import { say } from './output.js';

const LINES_SHOWN = 10;
const LINE_LENGTH = 300;
const BYTES_READ = 16 * 1024;

/** A task itself, or the steps of a pipeline. */
export function failedTasksOf(operation: Operation): Operation[] {
  const tasks = operation.steps?.map(({ task }) => task) ?? [operation];
  return tasks.filter(({ kind, state }) => kind === 'task' && state === 'FAILED');
}

export function describePartialOutput({ id, partialOutput }: Operation): string | undefined {
  if (!partialOutput) return undefined;
  const kept =
    partialOutput.files > 0 ? `${describeAmount(partialOutput)}. "wharf get ${id} DIR" downloads it.` : 'none is kept.';
  return [kept, describeLeftOut(partialOutput) ?? []].flat().join(' ');
}

async function endOfLog(
  client: WharfClient,
  { id, items }: Operation,
): Promise<[name: string, end: Buffer] | undefined> {
  if (!items) return ['The log', await client.api.readTaskLog(id, { last: BYTES_READ })];
  const [item] = (await client.computing.listItems(id, { state: 'failed', limit: 1 })).items;
  return item && [`The log of ${quote(item.path)}`, await client.computing.readItemLog(id, item.number)];
}

/** Of a pipeline, it is about the first step that failed. */
export async function sayWhatWentWrong(client: WharfClient, operation: Operation): Promise<void> {
  const [task] = failedTasksOf(operation);
  if (!task) return;
  // The failure is what has to be reported, even if the server has just gone.
  const [name, end = ''] = (task.phase === 'PROCESSING' && (await endOfLog(client, task).catch(() => undefined))) || [];
  const lines = lastLines(stripVTControlCharacters(end.toString()).replaceAll('\t', '    '), LINES_SHOWN);
  const shown = lines.map(
    (line) => `  ${line.length > LINE_LENGTH ? `${line.slice(0, LINE_LENGTH).toWellFormed()}…` : line}`,
  );
  if (shown.length > 0) say([`${name} ends with:`, ...shown].join('\n'));
  if (task.partialOutput && operation.maySteer !== false) say(`Partial output: ${describePartialOutput(task)}`);
}
