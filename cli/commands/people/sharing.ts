import { type Command, InvalidArgumentError, Option } from 'commander';
import type { Role } from '../../../model/people/roles.js';
import type { Grants } from '../../../model/people/users.js';
import { connect } from '../../connect.js';
import { parseRoleOption } from '../../options.js';
import { print, table } from '../../output.js';

function withHolder(command: Command): Command {
  return command
    .addOption(new Option('--user <name>', 'one user').conflicts('group'))
    .option('--group <name>', "a group's members; USERS is all users");
}

interface SharingOptions {
  user?: string;
  group?: string;
  role?: Role;
}

function holderOf({ user, group }: SharingOptions): { user: string } | { group: string } {
  if (user) return { user };
  if (group) return { group };
  throw new InvalidArgumentError('Say with whom, by --user or --group.');
}

function printGrants(shared: Grants): void {
  const rows = shared.grants.map(({ user, group, role }) => [user ? 'user' : 'group', user ?? group ?? '', role]);
  print(shared, table([['group', shared.group, 'owns it'], ...rows]));
}

export function declare(wharf: Command): void {
  withHolder(wharf.command('share <object>'))
    .description('share an object; without --user or --group, show with whom it is')
    .option('--role <role>', 'viewer (the default), contributor, manager or curator', parseRoleOption)
    .action(async (object: string, options: SharingOptions) => {
      const holder = options.user || options.group || options.role ? holderOf(options) : undefined;
      const { people } = connect();
      printGrants(await (holder ? people.share(object, holder, options.role ?? 'GUEST') : people.getGrants(object)));
    });

  withHolder(wharf.command('unshare <object>'))
    .description('stop sharing an object')
    .action(async (object: string, options: SharingOptions) => {
      const holder = holderOf(options);
      printGrants(await connect().people.unshare(object, holder));
    });
}
