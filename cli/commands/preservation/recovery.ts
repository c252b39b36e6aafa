import { type Command, Option } from 'commander';
import { HOME } from '../../options.js';
import type { RebuildRequest } from '../../preservation/rebuild.js';

export function declare(wharf: Command): void {
  wharf
    .command('rebuild')
    .description('restore the catalog of a stopped home from its archive, or from a replica')
    .option(...HOME)
    .option('--from <replica>', 'first copy back this replica, a folder or s3://BUCKET/PREFIX')
    .option('--update', 'bring an existing catalog up to the archive, and keep its tokens, passwords and operations')
    .addOption(new Option('--replace', 'throw an existing catalog away first').conflicts('update'))
    .option('--without-registry', 'restore the objects even if no sound list of users and groups is left')
    .action(async (options: RebuildRequest) => (await import('../../preservation/rebuild.js')).rebuild(options));

  wharf
    .command('backup [file]')
    .description("write the catalog and the home's secrets to a file, or to a new one in a folder; the server may run")
    .option(...HOME)
    .action(async (file: string | undefined, options: { home?: string }) =>
      (await import('../../preservation/backup.js')).backup(file, options),
    );
}
