import { type Command, InvalidArgumentError, Option } from 'commander';
import { isValidGlob } from '../../../lib/globs.js';
import type { TreeChoice } from '../../../model/objects/objects.js';
import type { InputRequest } from '../../../model/tasks/requests.js';
import { MESSAGE, readsTree } from '../../options.js';
import { choiceOf, collect } from '../../references.js';
import type { PushOptions } from '../../transfers/working-copy/push.js';

const DIR = ['[dir]', 'the working copy, or a folder in it', '.'] as const;

const exchanging = () => import('../../transfers/working-copy/exchanging.js');

function parseFilter(text: string): string {
  if (text && isValidGlob(text)) return text;
  throw new InvalidArgumentError('It must be a pattern such as "sub-01/" or "*.tsv", with each { closed.');
}

async function pull(
  dir: string,
  options: { keepMine?: boolean; takeTheirs?: boolean; only?: string[] },
): Promise<void> {
  const keep = options.keepMine ? 'mine' : options.takeTheirs ? 'theirs' : undefined;
  if (options.only && !keep) throw new InvalidArgumentError('--only goes with --keep-mine or --take-theirs.');
  await (await exchanging()).pullChanges(dir, keep, options.only);
}

export function declare(wharf: Command): void {
  readsTree(wharf.command('clone'))
    .description('make a working copy: a folder that knows its object')
    .argument('<dir>', 'a new or empty folder')
    .option('--filter <pattern>', 'only the files that match', parseFilter)
    .action(async (reference: InputRequest, dir: string, options: TreeChoice & { filter?: string }) =>
      (await exchanging()).cloneObject(reference.object, choiceOf(reference, options), dir, options.filter),
    );
  wharf
    .command('changes')
    .description('list what has changed in a working copy')
    .argument(...DIR)
    .action(async (dir: string) => (await import('../../transfers/working-copy/show-changes.js')).showChanges(dir));
  wharf
    .command('push')
    .description("make a working copy's changes the object's next version")
    .argument(...DIR)
    .option(...MESSAGE)
    .option('--yes', 'do not ask before removing most of the files')
    .option('--restore-erased', 'also send files that hold what was erased from the object')
    .action(async (dir: string, options: PushOptions) => (await exchanging()).pushChanges(dir, options));
  wharf
    .command('pull')
    .description("bring the object's changes into a working copy")
    .argument(...DIR)
    .option('--keep-mine', 'where both have changed a path, keep yours for the next push')
    .addOption(
      new Option('--take-theirs', "or take the object's, and set yours aside in .wharf/").conflicts('keepMine'),
    )
    .option(
      '--only <path>',
      'decide only for this file or folder, where --take-theirs also undoes your changes; repeatable',
      collect,
    )
    .action(pull);
}
