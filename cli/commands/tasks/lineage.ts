import { type Command, Option } from 'commander';
import { allPages } from '../../../client/client.js';
import { WharfError } from '../../../lib/errors.js';
import type { TreeChoice } from '../../../model/objects/objects.js';
import { referenceOf } from '../../../model/objects/trees.js';
import type { FileComparison } from '../../../model/tasks/lineage.js';
import { lineageAsMermaid, lineageAsTree } from '../../../model/tasks/lineage-text.js';
import type { Submission } from '../../../model/tasks/pipelines.js';
import type { InputRequest } from '../../../model/tasks/requests.js';
import { connect } from '../../connect.js';
import { readsTree } from '../../options.js';
import { print, printOutcome, say, table, useJson } from '../../output.js';
import { choiceOf } from '../../references.js';
import { NO_WAIT, type Waiting } from '../../waiting.js';
import { concludeTasks, followSubmission, OUTPUT_GROUP } from './submitting.js';

async function reproduce(reference: InputRequest, options: TreeChoice & Waiting & { group?: string }): Promise<void> {
  const client = connect();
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
  const first = steps.find((step) => !step.identical)?.name;
  const message = `The result is not identical. The first step that differs is ${first}.`;
  printOutcome(report, lines, new WharfError('not-reproduced', message));
}

export function declare(wharf: Command): void {
  readsTree(wharf.command('lineage'))
    .description('show what an object was made from, and what was made from it')
    .addOption(new Option('--format <format>', 'how to show it').choices(['tree', 'json', 'mermaid']).default('tree'))
    .action(async (reference: InputRequest, options: TreeChoice & { format: 'tree' | 'json' | 'mermaid' }) => {
      const found = await connect().computing.getLineage(reference.object, choiceOf(reference, options));
      if (options.format === 'json') useJson(true);
      print(found, (options.format === 'mermaid' ? lineageAsMermaid : lineageAsTree)(found));
      if (found.truncated) say('There is more than this. Ask again from an object at its edge.');
    });

  wharf
    .command('stale')
    .description('list the results whose inputs have changed since')
    .action(async () => {
      const { computing } = connect();
      const items = await allPages((cursor) => computing.listStale(cursor));
      const lines = items.flatMap((result) => [
        `${referenceOf(result)}  ${result.title}`,
        ...result.inputs.map(
          (input) =>
            `  ${referenceOf(input)} ${input.reason === 'changed' ? `has other files in version ${input.newest}` : 'is itself stale'}`,
        ),
      ]);
      print({ items, next: null }, items.length > 0 ? lines : ['No result is stale.']);
    });

  readsTree(wharf.command('reproduce'))
    .description("run a result's recorded chain again, and compare the files")
    .option(...OUTPUT_GROUP)
    .option(...NO_WAIT)
    .action(reproduce);
}
