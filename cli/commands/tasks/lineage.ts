import { type Command, Option } from 'commander';
import { allPages, type WharfClient } from '../../../client/client.js';
import { WharfError } from '../../../lib/errors.js';
import { addAncestors } from '../../../lib/paths.js';
import { countOf } from '../../../lib/quantities.js';
import type { TreeChoice } from '../../../model/objects/objects.js';
import { referenceOf } from '../../../model/objects/trees.js';
import type { FileComparison, StaleResult } from '../../../model/tasks/lineage.js';
import { lineageAsMermaid, lineageAsTree } from '../../../model/tasks/lineage-text.js';
import type { Submission } from '../../../model/tasks/pipelines.js';
import type { InputRequest } from '../../../model/tasks/requests.js';
import { connect } from '../../connect.js';
import { readsTree } from '../../options.js';
import { print, printOutcome, say, table, useJson } from '../../output.js';
import { choiceOf, collect } from '../../references.js';
import { NO_WAIT, type Waiting } from '../../waiting.js';
import { concludePipelines, followPipeline } from './running-pipelines.js';
import { OUTPUT_GROUP } from './submitting.js';

const ITEMS_NAMED = 10;

function listSome(paths: string[], count = paths.length): string {
  return `${paths.slice(0, ITEMS_NAMED).join(', ')}${count > ITEMS_NAMED ? ` and ${count - ITEMS_NAMED} more` : ''}`;
}

async function itemsWith(client: WharfClient, task: string, files: FileComparison[]): Promise<string[]> {
  if (files.length === 0) return [];
  const folders = new Set<string>();
  for (const { path } of files) addAncestors(path, folders);
  const items = await allPages((cursor) => client.computing.listItems(task, { cursor, limit: 10_000 }));
  return items.map(({ path }) => path).filter((path) => folders.has(path));
}

function describeStale(input: StaleResult['inputs'][number]): string {
  const { reason, newest, items, itemCount } = input;
  const what = reason === 'changed' ? `has other files in version ${newest}` : 'is itself stale';
  return `  ${referenceOf(input)} ${what}${items ? `, for ${listSome(items, itemCount)}` : ''}`;
}

async function reproduce(
  reference: InputRequest,
  options: TreeChoice & Waiting & { group?: string; item?: string[] },
): Promise<void> {
  const client = connect();
  const request = {
    object: reference.object,
    ...choiceOf(reference, options),
    group: options.group,
    items: options.item,
  };
  const submission = await followPipeline(client, await client.computing.startReproduction(request), options);
  if (submission.state !== 'SUCCESSFUL') return concludePipelines(submission, [submission]);

  const steps: (Submission['steps'][number] & {
    identical: boolean;
    files: FileComparison[];
    differingItems?: string[];
  })[] = [];
  for (const step of submission.steps) {
    const files = await allPages((cursor) => client.computing.compareReproduction(step.task.id, cursor));
    const differing = files.filter(({ result }) => result !== 'identical');
    const differingItems = step.task.items && (await itemsWith(client, step.task.id, differing));
    steps.push({ ...step, identical: differing.length === 0, files, differingItems });
  }
  const { identical = false, files = [], task } = steps.at(-1) ?? {};
  const report = { id: submission.id, identical, object: task?.object, files, steps };
  const lines = steps.flatMap((step) => [
    `${step.name}, again as ${step.task.object}`,
    ...(step.differingItems
      ? [`  ${step.items.total - step.differingItems.length} of ${countOf(step.items.total, 'item')} identical`]
      : []),
    ...table(
      step.files.flatMap(({ result, path }) =>
        step.differingItems && result === 'identical' ? [] : [['', result, path]],
      ),
    ),
  ]);
  if (identical) return print(report, [...lines, 'The result is identical.']);
  const { name, differingItems = [] } = steps.find((step) => !step.identical) ?? {};
  const where = differingItems.length > 0 ? `, in ${listSome(differingItems)}` : '';
  const message = `The result is not identical. The first step that differs is ${name}${where}.`;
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
        ...result.inputs.map(describeStale),
      ]);
      print({ items, next: null }, items.length > 0 ? lines : ['No result is stale.']);
    });

  readsTree(wharf.command('reproduce'))
    .description("run a result's recorded chain again, and compare the files")
    .option('--item <path>', 'of a result that was made item by item, only this one; repeatable', collect)
    .option(...OUTPUT_GROUP)
    .option(...NO_WAIT)
    .action(reproduce);
}
