import type { Command } from 'commander';
import { countOf } from '../../../lib/quantities.js';
import type { InputRequest } from '../../../model/tasks/requests.js';
import { connect } from '../../connect.js';
import { type Describing, described, describesObject, GROUP } from '../../describing.js';
import { takesReference } from '../../options.js';
import { print, table } from '../../output.js';
import { printEdited } from '../../printing.js';
import { choiceOf, parseNumber } from '../../references.js';
import { conclude } from '../../waiting.js';

async function editMembers(id: string, change: { add?: string[]; at?: number; remove?: string[] }): Promise<void> {
  printEdited(await connect().publishing.editMembers(id, change));
}

export function declare(wharf: Command): void {
  const collection = wharf.command('collection').description('gather objects in order');
  describesObject(collection.command('create <member...>'))
    .description('make a collection of objects')
    .option(...GROUP)
    .action(async (members: string[], options: Describing) => {
      const client = connect();
      const { request } = await described(options);
      const { id } = await client.startIngest({ ...request, defaultTitle: 'Collection', members });
      await conclude(client, await client.commitIngest(id), { wait: true }, ({ object }) => [
        `Made the collection ${object}, with ${countOf(members.length, 'member')}.`,
      ]);
    });
  collection
    .command('add <collection> <member...>')
    .description('add members, or move them')
    .option('--at <n>', 'the place of the first, from 1 (default: the end)', parseNumber)
    .action((id: string, add: string[], { at }: { at?: number }) => editMembers(id, { add, at }));
  collection
    .command('remove <collection> <member...>')
    .description('take members out')
    .action((id: string, remove: string[]) => editMembers(id, { remove }));
  takesReference(collection.command('list'))
    .description("list a collection's members")
    .action(async (reference: InputRequest) => {
      const { version, snapshot } = choiceOf(reference);
      const page = await connect().publishing.listMembers(reference.object, { version, snapshot });
      print(page, table(page.items.map(({ object, title, pid }, index) => [index + 1, object, title, pid])));
    });
}
