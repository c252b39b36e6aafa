import type { WharfClient } from '../../client/client.js';
import { fetchPartialOutput } from '../../client/fetch-partial-output.js';
import { WharfError } from '../../lib/errors.js';
import type { Operation } from '../../model/operations/operations.js';
import { describeAmount, describeLeftOut } from '../../model/operations/partial-output.js';
import type { DownloadRequest } from '../../model/transfers/requests.js';
import { failedTasksOf } from '../failed-tasks.js';
import { print, say } from '../output.js';

/** A pipeline stands for its one step that has some. */
function taskMeant(operation: Operation): Operation {
  const { id, kind, state, object } = operation;
  if (state === 'SUCCESSFUL' && object)
    throw new WharfError('not-found', `The ${kind} ${id} has succeeded. "wharf get ${object} DIR" gets its result.`);
  if (kind === 'task') return operation;
  const [only, ...more] = failedTasksOf(operation).filter(({ partialOutput }) => partialOutput?.files);
  if (!only) throw new WharfError('not-found', `No step of pipeline ${id} has partial output.`);
  if (more.length === 0) return only;
  const ids = [only, ...more].map((task) => task.id).join(', ');
  throw new WharfError(
    'invalid-request',
    `Several steps of pipeline ${id} have partial output. Name one of their tasks: ${ids}.`,
  );
}

export async function getPartialOutput(
  client: WharfClient,
  operation: Operation,
  { object: _, format, ...narrowing }: DownloadRequest,
  dest: string,
  replace?: boolean,
): Promise<void> {
  const task = taskMeant(operation);
  if (format === 'bag' || format === 'crate' || Object.values(narrowing).some(Boolean))
    throw new WharfError('invalid-request', "A task's partial output comes only whole, as a folder, zip or tar.");
  await fetchPartialOutput(client, task.id, dest, { format, replace });
  const kept = task.partialOutput;
  const leftOut = kept && describeLeftOut(kept);
  if (leftOut) say(`warning: ${leftOut}`);
  print(task, [`Wrote the partial output of task ${task.id}${kept ? ` (${describeAmount(kept)})` : ''} to ${dest}.`]);
}
