import type { WharfClient } from '../client/client.js';
import { WharfError } from '../lib/errors.js';
import { quote } from '../lib/paths.js';
import type { Operation } from '../model/operations/operations.js';
import { printable, say } from './output.js';

const ITEMS_SHOWN = 20;

function heading(...parts: (string | null | undefined)[]): Buffer {
  return Buffer.from(`==> ${printable(parts.filter(Boolean).join('  '))} <==\n`);
}

/** Those of the items and steps that have failed or, with none of those, of the first that run or have run. */
export async function* logsOfItems(client: WharfClient, operation: Operation, path?: string): AsyncGenerator<Buffer> {
  const all = operation.steps ?? [{ name: undefined, task: operation }];
  const failed = all.filter(({ task }) => task.state === 'FAILED' || task.items?.failed);
  let isFound = false;
  for (const { name, task } of path === undefined && failed.length > 0 ? failed : all) {
    if (!task.items && path === undefined && task.node) {
      yield heading(name, task.error?.message);
      for (
        let offset = 0, bytes = await client.readLog(task.id);
        bytes.length > 0;
        bytes = await client.readLog(task.id, offset)
      ) {
        offset += bytes.length;
        yield bytes;
      }
    }
    if (!task.items) continue;
    const state = (['failed', 'running', 'made'] as const).find((one) => task.items?.[one]) ?? 'made';
    const { items, next } = await client.computing.listItems(
      task.id,
      path === undefined ? { state, limit: ITEMS_SHOWN } : { path },
    );
    for (const item of items) {
      if (path === undefined || all.length > 1) yield heading(name, item.path, item.error?.message);
      if (item.state === 'reused') say(`${quote(item.path)} was reused, so it has no log here.`);
      yield await client.computing.readItemLog(task.id, item.number);
      isFound = true;
    }
    if (next) say(`There are more. "wharf items ${task.id}" lists them, and --item PATH shows one's log.`);
  }
  if (path !== undefined && !isFound)
    throw new WharfError('not-found', `Operation ${operation.id} has no item ${quote(path)}.`);
}
