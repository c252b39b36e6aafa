import { statSync } from 'node:fs';
import { type Command, InvalidArgumentError } from 'commander';
import { connect } from '../../connect.js';
import { HOME } from '../../options.js';
import { print } from '../../output.js';
import type { RestoreOptions } from '../../preservation/backup.js';
import { printList } from '../../printing.js';

/** A download may have been saved under its object's id, which then still means the object. */
function namesBackup(given: string, options: object): boolean {
  if (Object.keys(options).length > 0 || /^(\.{0,2}\/.*|[^:]*\.backup)$/.test(given)) return true;
  return !/^[0-9a-z]{16}$/.test(given) && statSync(given, { throwIfNoEntry: false })?.isFile() === true;
}

async function restoreObject(object?: string): Promise<void> {
  if (!object)
    return printList(
      ({ people }, cursor) => people.listDeletedObjects(cursor),
      ({ id, purgeAt, title }) => [id, `until ${purgeAt}`, title],
    );
  const restored = await connect().people.restoreObject(object);
  print(restored, [`Object ${restored.id} is back.`]);
}

export function declare(wharf: Command): void {
  wharf
    .command('name <object> [name]')
    .description('give an object a short name, for ORGANISATION/UNIT/NAME')
    .option('--remove', 'take its name away')
    .action(async (object: string, name: string | undefined, { remove = false }: { remove?: boolean }) => {
      if (remove === (name !== undefined)) throw new InvalidArgumentError('Give either a name or --remove.');
      const named = await connect().people.nameObject(object, name ?? null);
      print(named, [`Object ${named.id} ${named.address ? `is ${named.address}` : 'has no name'}.`]);
    });

  wharf
    .command('delete <object>')
    .description('delete an unpublished object; this can be undone for a while')
    .action(async (object: string) => {
      const deleted = await connect().people.deleteObject(object);
      print(deleted, [`Deleted. Until ${deleted.purgeAt}, "wharf restore ${deleted.id}" brings it back.`]);
    });

  wharf
    .command('restore [object-or-backup]')
    .description(
      'undo the deletion of an object, or without one list the deleted; or bring back a backup file, with the server stopped',
    )
    .option(...HOME)
    .option('--from <replica>', 'a backup: first copy back this replica, a folder or s3://BUCKET/PREFIX')
    .option('--replace', 'a backup: give up the catalog that is there')
    .option('--check', 'a backup: only check that it is whole, and that this release can read it')
    .action(async (given: string | undefined, options: RestoreOptions, command: Command) => {
      if (!namesBackup(given ?? '', options)) return restoreObject(given);
      if (!given) command.error('error: name the backup file to restore');
      return (await import('../../preservation/backup.js')).restore(given, options);
    });
}
