import { type Command, Option } from 'commander';
import { WharfError } from '../../../lib/errors.js';
import { isAtRest } from '../../../model/operations/phases.js';
import { describeUnrepaired } from '../../../model/operations/warnings.js';
import { connect } from '../../connect.js';
import { logsOfItems } from '../../item-logs.js';
import { isJson, print, printBytes, say, table } from '../../output.js';
import { awaited, conclude, concludeStopping, NO_WAIT, printOperation, type Waiting } from '../../waiting.js';

async function logs(id: string, { follow, item }: { follow?: boolean; item?: string }): Promise<void> {
  const client = connect();
  const gathered: Buffer[] = [];
  async function show(bytes: Buffer): Promise<void> {
    if (isJson()) gathered.push(bytes);
    else if (!(await printBytes(bytes))) process.exit(0);
  }
  const first = await client.getOperation(id);
  if (first.steps || first.items) {
    const ended = follow ? await awaited(client, first) : first;
    for await (const bytes of logsOfItems(client, ended, item)) await show(bytes);
    return print({ ...ended, log: Buffer.concat(gathered).toString() }, []);
  }
  if (item !== undefined) throw new WharfError('not-found', `Operation ${id} has no items.`);
  let position = 0;
  for (let operation = first; ; operation = await client.getOperation(id, 0.25)) {
    if (operation.kind === 'task') {
      for (;;) {
        const bytes = await client.readLog(id, position);
        if (bytes.length === 0) break;
        position += bytes.length;
        await show(bytes);
      }
    } else {
      for (const { startedAt, phase } of operation.timeline.slice(position))
        await show(Buffer.from(`${startedAt}  ${phase}\n`));
      position = operation.timeline.length;
    }
    if (!follow || isAtRest(operation)) return print({ ...operation, log: Buffer.concat(gathered).toString() }, []);
  }
}

export function declare(wharf: Command): void {
  wharf
    .command('status [operation]')
    .description('show an operation, or list your latest')
    .option('--wait', 'wait until it is done')
    .action(async (id: string | undefined, { wait }: Waiting) => {
      const client = connect();
      if (id) return conclude(client, await client.getOperation(id), { wait });
      const page = await client.listOperations({ limit: 20 });
      const rows = page.items.map((one) => [
        one.id,
        one.phase,
        describeUnrepaired(one.checked) ?? one.state,
        one.summary,
      ]);
      print(page, table(rows));
    });

  wharf
    .command('logs <operation>')
    .description("show a task's output, or another operation's phases")
    .option('--item <path>', 'of a pipeline or a task that runs for each item: this one (default: those that failed)')
    .option('-f, --follow', 'go on until the operation is done')
    .action(logs);

  wharf
    .command('retry <operation>')
    .description("re-enter the failed phase, or run a pipeline's failed items again")
    .showHelpAfterError('(a retry changes nothing; "wharf rerun" runs a task again with changes)')
    .option('--from <phase>', 'an earlier phase of a task, such as STAGING')
    .option(...NO_WAIT)
    .action(async (id: string, options: Waiting & { from?: string }) => {
      const client = connect();
      const retried = await client.retry(id, options.from);
      if (retried.committed !== false) return conclude(client, retried, options);
      say(
        `The ingest takes files again. Run the same "wharf put", or send the rest and run "wharf upload commit ${id}".`,
      );
      printOperation(retried);
    });

  wharf
    .command('cancel <operation>')
    .description("stop an operation, or remove a failed one's temporary files")
    .option(...NO_WAIT)
    .addOption(
      new Option('--discard', 'of a pipeline, also give up the finished items that a retry would keep').conflicts(
        'wait',
      ),
    )
    .action(async (id: string, options: Waiting & { discard?: boolean }) => {
      const client = connect();
      if (options.discard && !(await client.getOperation(id)).steps)
        throw new WharfError('wrong-state', `--discard is for pipelines, and operation ${id} is none.`);
      await concludeStopping(client, await client.cancel(id), options);
      if (options.discard) await client.discard(id);
    });
}
