import { Argument, type Command, InvalidArgumentError } from 'commander';
import { messageOf, systemCode, WharfError } from '../../../lib/errors.js';
import { joinPath, nameOf, quote } from '../../../lib/paths.js';
import { countOf } from '../../../lib/quantities.js';
import type { TreeChoice } from '../../../model/objects/objects.js';
import type { Operation } from '../../../model/operations/operations.js';
import type { InputRequest } from '../../../model/tasks/requests.js';
import { connect } from '../../connect.js';
import { MESSAGE } from '../../options.js';
import { choiceOf, collect, parseReference, parseVersion, pathInObject } from '../../references.js';
import { conclude, NO_WAIT, type Waiting } from '../../waiting.js';

interface ChangeOptions extends Waiting {
  message?: string;
  view?: string;
}

/** The view of the newest version that a reference means, since only that can be changed. */
function viewToChange(reference: InputRequest, options: ChangeOptions): string | undefined {
  const { version, snapshot, view } = choiceOf(reference, { view: options.view });
  if (version ?? snapshot)
    throw new InvalidArgumentError('Only the newest version can be changed, so give the object without a version.');
  return view;
}

function describeResult({ object, version, changeCounts, unchanged }: Operation): string[] {
  if (unchanged) return [`Nothing differs, so object ${object} stays at version ${version}.`];
  const changes = (['added', 'replaced', 'removed', 'moved'] as const).flatMap((change) =>
    changeCounts?.[change] ? `${countOf(changeCounts[change], 'file')} ${change}` : [],
  );
  return [`Made version ${version} of object ${object}${changes.length > 0 ? `: ${changes.join(', ')}` : ''}.`];
}

async function remove(
  reference: InputRequest,
  paths: string[],
  options: ChangeOptions & { glob?: string[] },
): Promise<void> {
  const { glob: removeMatching, message } = options;
  if (paths.length === 0 && !removeMatching) throw new InvalidArgumentError('Give a path, or --glob with a pattern.');
  const literal = paths.map(pathInObject);
  if (literal.includes(''))
    throw new InvalidArgumentError(
      'That is the whole tree. "--glob \'*\'" removes all files, and "wharf delete" the object.',
    );
  const client = connect();
  const request = { remove: literal, removeMatching, view: viewToChange(reference, options), message };
  const ingest = await client.api.editTree(reference.object, request).catch((error) => {
    const isPattern = (path: string): boolean => /[*?]/.test(path) && messageOf(error).includes(quote(path));
    if (systemCode(error) !== 'not-found' || !literal.some(isPattern)) throw error;
    throw new WharfError('not-found', `${messageOf(error)} Paths are taken literally, and a pattern needs --glob.`);
  });
  await conclude(client, ingest, options, describeResult);
}

/** As in a shell, the last path is the new name, or else the folder that the others go into. */
async function move(reference: InputRequest, first: string, rest: string[], options: ChangeOptions): Promise<void> {
  const [client, view] = [connect(), viewToChange(reference, options)];
  const typed = rest.at(-1) ?? '';
  const [sources, target] = [[first, ...rest.slice(0, -1)].map(pathInObject), pathInObject(typed)];
  if (sources.includes('')) throw new InvalidArgumentError('The top cannot be moved. Name what is in it.');
  const find = (path: string) => client.api.listFiles(reference.object, { view, path });
  // A slash asks for a new folder, except where it only ends the new name of one.
  const goesInto =
    target === '' ||
    (await find(target)).folders.length > 0 ||
    (typed.endsWith('/') && (sources.length > 1 || (await find(pathInObject(first))).files.length > 0));
  if (sources.length > 1 && !goesInto)
    throw new WharfError(
      'not-found',
      `There is no folder ${quote(target)}. End its name with a slash to have it made.`,
    );
  const moves = sources.map((from) => ({ from, to: goesInto ? joinPath(target, nameOf(from)) : target }));
  const ingest = await client.api.editTree(reference.object, { move: moves, view, message: options.message });
  await conclude(client, ingest, options, (done) => [
    ...moves.map(({ from, to }) => `${from} -> ${to}`),
    ...describeResult(done),
  ]);
}

async function revert(reference: InputRequest, given: TreeChoice | undefined, options: ChangeOptions): Promise<void> {
  const { view, ...named } = choiceOf(reference);
  if (view) throw new InvalidArgumentError('A revert takes all views back, so give the object without one.');
  if (!given === !(named.version ?? named.snapshot))
    throw new InvalidArgumentError('Give one version, such as 2 or :v1.');
  const client = connect();
  const ingest = await client.api.revertObject(reference.object, { ...(given ?? named), message: options.message });
  await conclude(client, ingest, options, describeResult);
}

function changes(wharf: Command, name: string): Command {
  return wharf
    .command(name)
    .addArgument(new Argument('<object>', 'its id or name').argParser(parseReference))
    .option(...MESSAGE)
    .option(...NO_WAIT);
}

export function declare(wharf: Command): void {
  changes(wharf, 'rm')
    .description('make a version without some files or folders')
    .argument('[path...]', 'files and folders, taken literally')
    .option('--glob <pattern>', 'also the files that match, such as "*.tmp"; repeatable', collect)
    .option('--view <name>', 'the view (default: default)')
    .action(remove);
  changes(wharf, 'mv')
    .description('rename or move files and folders, as a new version')
    .argument('<from>', 'a file or folder; there can be several')
    .argument('<to...>', 'its new path, or the folder to move it into')
    .usage('[options] <object> <from...> <to>')
    .option('--view <name>', 'the view (default: default)')
    .action(move);
  changes(wharf, 'revert')
    .description("bring back an earlier version's files, as a new version")
    .argument('[version]', 'a version, such as 2, or a snapshot, such as :v1', parseVersion)
    .action(revert);
}
