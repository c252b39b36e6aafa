import { type Command, Option } from 'commander';
import type { Role } from '../../../model/people/roles.js';
import type { Group, Member, User } from '../../../model/people/users.js';
import { connect } from '../../connect.js';
import { parseRoleOption, parseUnit } from '../../options.js';
import { print, table } from '../../output.js';
import { printList, printRow, type Row } from '../../printing.js';
import { collect, collectSetting } from '../../references.js';

function withProfile(command: Command): Command {
  return command
    .option('--full-name <text>', 'the name under which they are credited')
    .option('--email <address>', 'their address')
    .option('--max-role <role>', 'the most that any role of theirs counts for (default: MANAGER)', parseRoleOption)
    .option('--unit <organisation/unit>', 'their home unit', parseUnit);
}

interface Profile {
  fullName?: string;
  email?: string;
  maxRole?: Role;
  unit?: string;
}

function printUser(user: User): void {
  const { name, fullName, email, maxRole, unit, attributes } = user;
  const facts = { User: name, Name: fullName, Email: email, 'Maximum role': maxRole, 'Home unit': unit };
  print(user, table([...Object.entries(facts).filter(([, value]) => value), ...Object.entries(attributes)]));
}

const userRow: Row<User> = ({ name, maxRole, unit, fullName }) => [name, maxRole, unit, fullName];

const groupRow: Row<Group> = ({ name, unit, role, description }) => [
  name,
  unit,
  role === 'NO_ACCESS' ? null : role,
  description,
];

const memberRow: Row<Member> = ({ user, role }) => [user, role];

export function declare(wharf: Command): void {
  const user = wharf.command('user').description('add, change and list users');
  withProfile(user.command('add <name>'))
    .description('add a user')
    .addOption(new Option('--admin', 'make them an administrator').implies({ maxRole: 'ADMINISTRATOR' }))
    .action(async (name: string, { fullName, email, maxRole, unit }: Profile) =>
      print(await connect().people.addUser({ name, fullName, email, maxRole, unit }), [
        `Added ${name}. "wharf token create --user ${name}" makes a token for them.`,
      ]),
    );
  withProfile(user.command('edit <name>'))
    .description('change an account')
    .option('--set <key=value>', 'set an attribute; repeatable', collectSetting)
    .option('--unset <key>', 'remove an attribute; repeatable', collect)
    .action(async (name: string, options: Profile & { set?: Record<string, string>; unset?: string[] }) => {
      const { fullName, email, maxRole, unit, set, unset = [] } = options;
      const attributes = { ...Object.fromEntries(unset.map((key) => [key, null])), ...set };
      printUser(await connect().people.editUser(name, { fullName, email, maxRole, unit, attributes }));
    });
  user
    .command('show [name]')
    .description('show an account (default: yours)')
    .action(async (name?: string) => {
      const client = connect();
      printUser(await (name ? client.people.getUser(name) : client.me()));
    });
  user
    .command('list')
    .description('list the accounts that you may see')
    .action(() => printList(({ people }, cursor) => people.listUsers(cursor), userRow));

  const group = wharf.command('group').description('manage and join groups');
  group
    .command('add <name>')
    .description('add a group, of which you become the manager')
    .option('--unit <organisation/unit>', 'its unit (default: your home unit)', parseUnit)
    .option('--description <text>', 'what it is for')
    .action(async (name: string, { unit, description }: { unit?: string; description?: string }) =>
      printRow(await connect().people.addGroup({ name, unit, description }), groupRow),
    );
  group
    .command('edit <group>')
    .description("change a group's description")
    .requiredOption('--description <text>', 'what it is for')
    .action(async (name: string, { description }: { description: string }) =>
      printRow(await connect().people.editGroup(name, { description: description || null }), groupRow),
    );
  group
    .command('list')
    .description('list the groups, with your role in each')
    .action(() => printList(({ people }, cursor) => people.listGroups(cursor), groupRow));
  group
    .command('members <group>')
    .description('list the members, and those who have asked to join')
    .action((group: string) => printList(({ people }, cursor) => people.listMembers(group, cursor), memberRow));
  group
    .command('add-member <group> <user>')
    .description('give someone a role, which also accepts their request')
    .option('--role <role>', 'viewer, contributor, manager or curator', parseRoleOption, 'MEMBER')
    .action(async (group: string, user: string, { role }: { role: Role }) =>
      printRow(await connect().people.setMember(group, user, role), memberRow),
    );
  group
    .command('remove-member <group> <user>')
    .description('remove a member, decline a request, or leave')
    .action(async (group: string, user: string) =>
      print(await connect().people.removeMember(group, user), [`${user} is not in ${group} now.`]),
    );
  group
    .command('join <group>')
    .description('ask to join')
    .action(async (group: string) => printRow(await connect().people.joinGroup(group), memberRow));
}
