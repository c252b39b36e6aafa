import type { Command } from 'commander';
import { allPages } from '../../../client/client.js';
import type { AttributesChange } from '../../../model/people/attributes.js';
import type { InputRequest } from '../../../model/tasks/requests.js';
import { connect } from '../../connect.js';
import { takesReference } from '../../options.js';
import { print, table } from '../../output.js';
import { printEdited } from '../../printing.js';
import { choiceOf, collectSetting } from '../../references.js';

const FILE = ['--file <path>', 'of this file or folder of the object'] as const;
const VIEW = ['--view <name>', 'the view that the file is in (default: default)'] as const;

type OfFile = { file?: string; view?: string };

export function declare(wharf: Command): void {
  const attr = wharf.command('attr').description('set and list the attributes of an object or a file');
  attr
    .command('set <object>')
    .description('set attributes')
    .argument('<key=value...>', 'the attributes', collectSetting)
    .option(...FILE)
    .option(...VIEW)
    .action(async (object: string, change: AttributesChange, options: OfFile) => {
      printEdited(await connect().annotations.editAttributes(object, change, options));
    });
  attr
    .command('unset <object> <key...>')
    .description('remove attributes')
    .option(...FILE)
    .option(...VIEW)
    .action(async (object: string, keys: string[], options: OfFile) => {
      const change = Object.fromEntries(keys.map((key) => [key, null]));
      printEdited(await connect().annotations.editAttributes(object, change, options), 'there is no such attribute');
    });
  takesReference(attr.command('list'))
    .description('list attributes')
    .option(...FILE)
    .option(...VIEW)
    .action(async (reference: InputRequest, { file, view }: OfFile) => {
      const { annotations } = connect();
      const found = await annotations.getAttributes(reference.object, { ...choiceOf(reference, { view }), file });
      print(found, table(Object.entries(found.attributes)));
    });
  takesReference(attr.command('files'))
    .description('list the attributes of all files')
    .option(...VIEW)
    .action(async (reference: InputRequest, { view }: OfFile) => {
      const { annotations } = connect();
      const query = { ...choiceOf(reference, { view }), limit: 1000 };
      const items = await allPages((cursor) => annotations.listFileAttributes(reference.object, { ...query, cursor }));
      const rows = items.flatMap(({ path, attributes }) => Object.entries(attributes).map((pair) => [path, ...pair]));
      print({ items, next: null }, table(rows));
    });
}
