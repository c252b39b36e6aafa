import { type Command, Option } from 'commander';
import { allPages, type WharfClient } from '../../../client/client.js';
import { systemCode } from '../../../lib/errors.js';
import type { Operation } from '../../../model/operations/operations.js';
import type { Item, ItemState } from '../../../model/tasks/items.js';
import { connect } from '../../connect.js';
import { print, table } from '../../output.js';
import { choiceOf, parseReference } from '../../references.js';

const STATES: ItemState[] = ['waiting', 'running', 'made', 'reused', 'failed'];

async function printItems(client: WharfClient, operation: Operation, state?: ItemState): Promise<void> {
  const items: (Item & { step?: string })[] = [];
  for (const { name: step, task } of operation.steps ?? [{ name: undefined, task: operation }]) {
    const own = await allPages((cursor) => client.computing.listItems(task.id, { cursor, state, limit: 10_000 }));
    for (const item of own) items.push({ step, ...item });
    if (!task.reused || !task.object || (state ?? 'reused') !== 'reused') continue;
    // A task that has reused a result whole has no items of its own.
    const { object, version } = task;
    const made = await allPages((cursor) =>
      client.computing.listMadeFolders(object, { version: version ?? undefined, cursor }),
    );
    for (const [index, { folder }] of made.entries())
      items.push({ step, number: index + 1, path: folder, state: 'reused', exitCode: null, error: null });
  }
  const rows = items.map(({ step, state, path, error }) => [
    ...(step ? [step] : []),
    state,
    path,
    ...(error ? [error.message] : []),
  ]);
  print({ items, next: null }, table(rows));
}

export function declare(wharf: Command): void {
  wharf
    .command('items <operation-or-object>')
    .description("list how a pipeline's items stand, or which item made which folder of a result")
    .addOption(new Option('--state <state>', 'of an operation, only these').choices(STATES))
    .action(async (given: string, { state }: { state?: ItemState }) => {
      const client = connect();
      const operation = await client.getOperation(given).catch((error) => {
        if (state || !['not-found', 'unauthenticated'].includes(systemCode(error) ?? '')) throw error;
      });
      if (operation) return printItems(client, operation, state);
      const reference = parseReference(given);
      const items = await allPages((cursor) =>
        client.computing.listMadeFolders(reference.object, { ...choiceOf(reference, {}), cursor }),
      );
      print({ items, next: null }, table(items.map(({ item, folder }) => [item, 'made', `${folder}/`])));
    });
}
