import type { Command } from 'commander';
import type { GroupProcessors, ProcessorUse } from '../../../model/objects/policies.js';
import { connect } from '../../connect.js';
import { print, table } from '../../output.js';
import { collectSetting } from '../../references.js';

function printProcessors({ processors }: GroupProcessors): void {
  const rows = processors.map(({ name, options }) => [name, ...Object.entries(options).map((pair) => pair.join('='))]);
  print({ processors }, rows.length > 0 ? table(rows) : ['The group has no processors.']);
}

/** A word with an equals sign is an option of the processor before it. */
async function setProcessors(group: string, words: string[]): Promise<void> {
  const processors: ProcessorUse[] = [];
  for (const word of words) {
    const last = processors.at(-1);
    if (last && word.includes('=')) last.options = collectSetting(word, last.options);
    else processors.push({ name: word, options: {} });
  }
  printProcessors(await connect().policies.setGroupProcessors(group, { processors }));
}

async function hosts(action: 'listHosts' | 'allowHost' | 'forbidHost', host = ''): Promise<void> {
  const found = await connect().policies[action](host);
  print(found, found.hosts.length > 0 ? found.hosts : ['No host is allowed.']);
}

export function declare(wharf: Command): void {
  const processor = wharf
    .command('processor')
    .description("choose the staging processors that a group's deposits pass");
  processor
    .command('list [group]')
    .description("list all processors, or a group's")
    .action(async (group: string | undefined) => {
      const { policies } = connect();
      if (group) return printProcessors(await policies.getGroupProcessors(group));
      const found = await policies.listProcessors();
      print(found, found.processors);
    });
  processor
    .command('set <group>')
    .description("set a group's processors, in order; with none, it has none")
    .argument('[name...]', 'each name, followed by its options as KEY=VALUE')
    .action(setProcessors);

  const host = wharf.command('host').description('allow the hosts from which references are fetched');
  host
    .command('add <host>')
    .description('allow HOST or HOST:PORT')
    .action((name: string) => hosts('allowHost', name));
  host
    .command('list')
    .description('list the allowed hosts')
    .action(() => hosts('listHosts'));
  host
    .command('remove <host>')
    .description('take a host off the list')
    .action((name: string) => hosts('forbidHost', name));
}
