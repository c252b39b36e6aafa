import type { Command } from 'commander';
import type { OpenRule, OpenRuleRequest } from '../../../model/objects/policies.js';
import { connect } from '../../connect.js';
import { print, table } from '../../output.js';

function describeRule({ id, ...conditions }: OpenRule): string[] {
  return [id, ...Object.entries(conditions).map(([name, value]) => `${name}=${value}`)];
}

export function declare(wharf: Command): void {
  const rule = wharf.command('open-rule').description('open files to everyone, without sign-in or publication');
  rule
    .command('add')
    .description('open the files that meet all of these conditions')
    .option('--view <name>', 'they are in this view, which is not default')
    .option('--attribute <key[=value]>', 'they, or a folder above them, have this attribute')
    .option('--pattern <pattern>', 'their names match, as with "README*"')
    .option('--group <name>', 'this group owns their object')
    .action(async ({ view, attribute, pattern, group }: Omit<OpenRuleRequest, 'value'>) => {
      const [name, value] = attribute?.split(/=(.*)/s) ?? [];
      const rule = await connect().policies.addOpenRule({ view, attribute: name, value, pattern, group });
      print(rule, table([describeRule(rule)]));
    });
  rule
    .command('list')
    .description('list the rules')
    .action(async () => {
      const found = await connect().policies.listOpenRules();
      print(found, table(found.rules.map(describeRule)));
    });
  rule
    .command('remove <id>')
    .description('remove a rule')
    .action(async (id: string) => {
      print(await connect().policies.removeOpenRule(id), [`Removed the rule ${id}.`]);
    });
}
