import { allPages } from '../../core/client/client.js';
import { lineageAsMermaid, lineageAsTree } from '../../core/formats/lineage-text.js';
import { WharfError } from '../../core/model/errors.js';
import type { FileComparison } from '../../core/model/lineage.js';
import type { TreeChoice } from '../../core/model/objects.js';
import type { Submission } from '../../core/model/pipelines.js';
import type { InputRequest } from '../../core/model/task-requests.js';
import { referenceOf } from '../../core/model/trees.js';
import { connect } from '../connect.js';
import { isJson, print, say, table, useJson } from '../output.js';
import { choiceOf } from '../references.js';
import { concludeTasks } from '../submitting.js';
import type { Waiting } from './operations.js';
import { followSubmission } from './pipelines.js';

export async function lineage(
  reference: InputRequest,
  options: TreeChoice & { format: 'tree' | 'json' | 'mermaid' },
): Promise<void> {
  const found = await (await connect()).computing.getLineage(reference.object, choiceOf(reference, options));
  if (options.format === 'json') useJson(true);
  print(found, (options.format === 'mermaid' ? lineageAsMermaid : lineageAsTree)(found));
  if (found.truncated) say('There is more than this. Ask again from an object at its edge.');
}

export async function stale(): Promise<void> {
  const { computing } = await connect();
  const items = await allPages((cursor) => computing.listStale(cursor));
  const lines = items.flatMap((result) => [
    `${referenceOf(result)}  ${result.title}`,
    ...result.inputs.map(
      (input) =>
        `  ${referenceOf(input)} ${input.reason === 'changed' ? `has other files in version ${input.newest}` : 'is itself stale'}`,
    ),
  ]);
  print({ items, next: null }, items.length > 0 ? lines : ['No result is stale.']);
}

export async function reproduce(
  reference: InputRequest,
  options: TreeChoice & Waiting & { group?: string },
): Promise<void> {
  const client = await connect();
  const request = { object: reference.object, ...choiceOf(reference, options), group: options.group };
  const submission = await followSubmission(client, await client.computing.startReproduction(request), options);
  if (submission.steps.some(({ task }) => task.state !== 'SUCCESSFUL'))
    return concludeTasks(submission, submission.steps);

  const steps: (Submission['steps'][number] & { identical: boolean; files: FileComparison[] })[] = [];
  for (const step of submission.steps) {
    const files = await allPages((cursor) => client.computing.compareReproduction(step.task.id, cursor));
    steps.push({ ...step, identical: files.every(({ result }) => result === 'identical'), files });
  }
  const { identical = false, files = [], task } = steps.at(-1) ?? {};
  const report = { identical, object: task?.object, files, steps };
  const lines = steps.flatMap((step) => [
    `${step.name}, again as ${step.task.object}`,
    ...table(step.files.map(({ result, path }) => ['', result, path])),
  ]);
  if (identical) return print(report, [...lines, 'The result is identical.']);
  if (!isJson()) print(report, lines);
  const first = steps.find((step) => !step.identical)?.name;
  throw Object.assign(
    new WharfError('not-reproduced', `The result is not identical. The first step that differs is ${first}.`),
    { operation: report },
  );
}
