import { type Command, InvalidArgumentError, Option } from 'commander';
import { connect } from '../../connect.js';
import { type Describing, described, startsIngest } from '../../describing.js';
import { MESSAGE, type ReleaseOptions, releases } from '../../options.js';
import { isJson, print, say } from '../../output.js';
import { collect, pathInObject } from '../../references.js';
import { describeDeposited, journalOf, type LocalDeposit, scanDeposit, sendDeposit } from '../../transfers/deposit.js';
import { dryRun } from '../../transfers/dry-run.js';
import type { Journal } from '../../transfers/journal.js';
import {
  changesOf,
  confirmSync,
  keepingSkipped,
  listPresent,
  movedInto,
  warningsOfMissingInto,
} from '../../transfers/updating.js';
import { NO_WAIT, printOperation, succeeded } from '../../waiting.js';

interface PutOptions extends Describing, ReleaseOptions {
  collection?: boolean;
  template?: string[];
  publish?: boolean;
  into?: string;
  sync?: boolean;
  dryRun?: boolean;
  message?: string;
  ignore?: boolean;
}

function checkOptions(options: PutOptions): void {
  if (options.template && !options.collection) throw new InvalidArgumentError('--template goes with --collection.');
  if ((options.audience ?? options.embargo ?? options.rewriteLinks ?? options.refreshViews) && !options.publish) {
    throw new InvalidArgumentError('--audience, --embargo, --rewrite-links and --refresh-views go with --publish.');
  }
  if (options.sync && !options.to) throw new InvalidArgumentError('--sync needs an object. Give it with --to.');
  if (options.into && (options.unpack || options.bag || options.references))
    throw new InvalidArgumentError('--unpack, --bag and --references work at the top, and so not with --into.');
}

async function readDeposit(paths: string[], options: PutOptions): Promise<LocalDeposit> {
  const { into, sync, message, ignore: ignoring, yes, dryRun } = options;
  const tree = await scanDeposit(paths, { ignoring, mayBeEmpty: Boolean(sync && (yes || dryRun)) });
  const { request, attributes } = await described(options, tree);
  const deposit = { paths, tree, attributes, request: { ...request, message, sync } };
  return into ? movedInto(into, deposit) : deposit;
}

async function put(paths: string[], options: PutOptions): Promise<void> {
  checkOptions(options);
  const whole = await readDeposit(paths, options);
  const client = connect();
  if (options.into === undefined) whole.tree.warnings.unshift(...(await warningsOfMissingInto(client, whole)));
  if (options.sync || options.dryRun) {
    const present = await listPresent(client, whole, options.into || undefined);
    if (options.sync) whole.tree = keepingSkipped(whole.tree, present);
    if (options.dryRun) return dryRun(whole, present);
    if (!options.yes) await confirmSync(whole, present);
  }
  // After a failure the notes stay, since what has arrived may only need a retry.
  const journals: Journal[] = [];
  const deposit = options.collection
    ? await (await import('../../transfers/collection.js')).depositMembers(client, whole, options, journals)
    : whole;
  const journal = journalOf(client, deposit);
  const committed = await sendDeposit(client, deposit, journal);
  const done = options.publish || options.wait ? await succeeded(client, committed) : undefined;
  // Only scripts get the lists, which take further requests.
  const changes =
    done && options.to && isJson() && !options.publish ? await changesOf(client, done, options.view) : undefined;
  for (const finished of [...journals, journal]) await finished.close();
  if (!done) return printOperation(committed);
  if (!options.publish) return print({ ...done, changes }, describeDeposited(done));
  say(describeDeposited(done).join('\n'));
  await (await import('../publishing/publish.js')).publish(done.object ?? '', options);
}

export function declare(wharf: Command): void {
  releases(
    startsIngest(wharf.command('put <path...>')),
    'do not ask before a sync removes most files, or a view that is out of date is frozen',
  )
    .description("deposit a folder's contents, or several files and folders")
    .option('--into <folder>', 'deposit below this folder of the object', pathInObject)
    .option('--sync', 'with --to: also remove what is not here, and make no version if nothing differs')
    .option('--dry-run', 'only list what would change')
    .option(...MESSAGE)
    .option('--no-ignore', 'also deposit what a .wharfignore names')
    .addOption(
      new Option('--collection', 'make a collection, with a member for each subfolder').conflicts([
        'to',
        'view',
        'into',
        'dryRun',
      ]),
    )
    .option(
      '--template <file>',
      "with --collection: the members' metadata, where {name} and {number} stand for each one's",
      collect,
    )
    .option('--publish', 'publish it in the same step')
    .option(...NO_WAIT)
    .action(put);
}
