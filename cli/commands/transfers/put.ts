import { type Command, InvalidArgumentError, Option } from 'commander';
import { connect } from '../../connect.js';
import { type Describing, described, startsIngest } from '../../describing.js';
import { type ReleaseOptions, releases } from '../../options.js';
import { progressDisplay, say } from '../../output.js';
import { collect } from '../../references.js';
import { describeDeposited, journalOf, scanDeposit, sendDeposit } from '../../transfers/deposit.js';
import type { Journal } from '../../transfers/journal.js';
import { conclude, NO_WAIT, sayWarnings } from '../../waiting.js';

type PutOptions = Describing & ReleaseOptions & { collection?: boolean; template?: string[]; publish?: boolean };

async function put(paths: string[], options: PutOptions): Promise<void> {
  if (options.template && !options.collection) throw new InvalidArgumentError('--template goes with --collection.');
  if ((options.audience ?? options.embargo ?? options.rewriteLinks ?? options.refreshViews) && !options.publish) {
    throw new InvalidArgumentError('--audience, --embargo, --rewrite-links and --refresh-views go with --publish.');
  }
  const tree = await scanDeposit(paths);
  const whole = { paths, tree, ...(await described(options, tree)) };
  const client = connect();
  // After a failure the notes stay, since what has arrived may only need a retry.
  const journals: Journal[] = [];
  const deposit = options.collection
    ? await (await import('../../transfers/collection.js')).depositMembers(client, whole, options, journals)
    : whole;
  const journal = journalOf(client, deposit);
  const committed = await sendDeposit(client, deposit, journal);
  const done = options.publish ? await client.finish(committed.id, progressDisplay().onUpdate) : undefined;
  if (!done) await conclude(client, committed, options, describeDeposited);
  for (const finished of [...journals, journal]) await finished.close();
  if (!done) return;
  sayWarnings(done);
  say(describeDeposited(done).join());
  await (await import('../publishing/publish.js')).publish(done.object ?? '', options);
}

export function declare(wharf: Command): void {
  releases(startsIngest(wharf.command('put <path...>')))
    .description("deposit a folder's contents, or several files and folders")
    .addOption(
      new Option('--collection', 'make a collection, with a member for each subfolder').conflicts(['to', 'view']),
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
