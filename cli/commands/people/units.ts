import { type Command, InvalidArgumentError } from 'commander';
import { formatBytes, parseBytes } from '../../../lib/quantities.js';
import type { Unit, UnitUser } from '../../../model/people/users.js';
import { connect } from '../../connect.js';
import { parseUnit } from '../../options.js';
import { print } from '../../output.js';
import { printList, printRow, type Row } from '../../printing.js';

/** Commander would turn null into an empty text. */
function parseQuota(text: string): number | 'none' {
  const bytes = text === 'none' ? text : parseBytes(text);
  if (bytes !== undefined) return bytes;
  throw new InvalidArgumentError('It must be a size such as 500GB or 2TiB, or none.');
}

const unitRow: Row<Unit> = ({ address, used, quota, title }) => [
  address,
  `${formatBytes(used)} of ${quota === null ? 'no limit' : formatBytes(quota)}`,
  title,
];

type UnitOptions = { title?: string; storageRoot?: string; quota?: number | 'none' };

async function saveUnit(isNew: boolean, address: string, { title, quota, storageRoot }: UnitOptions): Promise<void> {
  const [organisation = '', name = ''] = address.split('/');
  const change = {
    title,
    quota: quota === 'none' ? null : quota,
    storageRoot: storageRoot === 'none' ? null : storageRoot,
  };
  const { people } = connect();
  printRow(
    await (isNew ? people.addUnit({ organisation, name, ...change }) : people.editUnit(address, change)),
    unitRow,
  );
}

const unitUserRow: Row<UnitUser> = ({ user, admin }) => [user, admin ? 'admin' : 'user'];

export function declare(wharf: Command): void {
  const organisation = wharf.command('organisation').description('add and list organisations');
  organisation
    .command('add <name>')
    .description('add an organisation')
    .option('--title <text>', 'its full name')
    .action(async (name: string, { title }: { title?: string }) =>
      print(await connect().people.addOrganisation({ name, title }), [`Added ${name}.`]),
    );
  organisation
    .command('list')
    .description('list the organisations')
    .action(() =>
      printList(
        ({ people }, cursor) => people.listOrganisations(cursor),
        ({ name, title }) => [name, title],
      ),
    );

  const units = wharf.command('unit').description('manage units and quotas');
  const onUnit = (name: string, description: string): Command =>
    units.command(name).description(description).argument('<unit>', 'ORGANISATION/UNIT', parseUnit);
  for (const [verb, description] of [
    ['add', 'add a unit'],
    ['edit', "change a unit's title, quota or storage root"],
  ] as const) {
    onUnit(verb, description)
      .option('--title <text>', 'its full name')
      .option('--quota <size>', 'such as 500GB or 2TiB, or none', parseQuota)
      .option('--storage-root <dir>', 'an absolute path on the server for its new objects, or none')
      .action((address: string, options: UnitOptions) => saveUnit(verb === 'add', address, options));
  }
  units
    .command('list')
    .description('list the units, with what they use of their quotas')
    .action(() => printList(({ people }, cursor) => people.listUnits(cursor), unitRow));
  onUnit('users', "list a unit's users").action((unit: string) =>
    printList(({ people }, cursor) => people.listUnitUsers(unit, cursor), unitUserRow),
  );
  onUnit('add-user', 'make someone a user or admin of a unit')
    .argument('<user>')
    .option('--admin', 'as an admin')
    .action(async (unit: string, user: string, { admin }: { admin?: boolean }) =>
      printRow(await connect().people.setUnitUser(unit, user, admin), unitUserRow),
    );
  onUnit('remove-user', 'take someone out of a unit')
    .argument('<user>')
    .action(async (unit: string, user: string) =>
      print(await connect().people.removeUnitUser(unit, user), [`${user} is not in ${unit} now.`]),
    );
}
