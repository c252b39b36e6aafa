import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { systemCode, WharfError } from '../../../lib/errors.js';
import { countOf, formatBytes } from '../../../lib/quantities.js';
import type { AuditEvent, EventFilter, UsageFilter } from '../../../model/people/audit.js';
import { EVENT_TYPES, type EventType } from '../../../model/people/events.js';
import type { Subscription } from '../../../model/people/subscriptions.js';
import { connect } from '../../connect.js';
import { isJson, print, say, table } from '../../output.js';
import { printList } from '../../printing.js';
import { collectSetting, parseNumber } from '../../references.js';

const ONLY_TYPES = [
  '--type <type>',
  'only events of this type; repeatable',
  (text: string, earlier: EventType[] = []) => [...earlier, parseType(text)],
] as const;
const PAGE = 1000;
const DETAILS_SHOWN = 100;

function parseType(text: string): EventType {
  const type = EVENT_TYPES.find((known) => known === text.toUpperCase());
  if (type) return type;
  throw new InvalidArgumentError(`It must be one of ${EVENT_TYPES.join(', ')}.`);
}

async function exportEvents(filter: EventFilter): Promise<void> {
  if (isJson()) throw new InvalidArgumentError('Give --csv or --json, not both.');
  await connect().audit.exportEvents(filter, (csv) =>
    pipeline(csv, process.stdout, { end: false }).catch((cause) => {
      // A reader such as `head` has seen enough.
      if (systemCode(cause) === 'EPIPE') return;
      // The client would start again on a lost connection, but what has been written cannot be taken back.
      throw new WharfError('incomplete-transfer', `The export was broken off (${systemCode(cause)}). Run it again.`);
    }),
  );
}

function describeEvent({ time, type, external, user, subject, details }: AuditEvent): string[] {
  const json = JSON.stringify(details);
  const shortened = json.length > DETAILS_SHOWN ? `${json.slice(0, DETAILS_SHOWN)}…` : json;
  return [time, external ? `${type} (external)` : type, user?.name ?? '-', `${subject.type}:${subject.id}`, shortened];
}

async function events({ csv, limit, ...filter }: EventFilter & { csv?: boolean; limit: number }): Promise<void> {
  if (csv) return exportEvents(filter);
  const { audit } = connect();
  const items: AuditEvent[] = [];
  let next: string | null = null;
  do {
    const page = await audit.listEvents({
      ...filter,
      cursor: next ?? undefined,
      limit: Math.min(PAGE, limit - items.length),
    });
    items.push(...page.items);
    next = page.next;
  } while (next && items.length < limit);
  print({ items, next }, table(items.map(describeEvent)));
  if (next && !isJson()) say('There are older events. Raise --limit, or export all with --csv.');
}

const HEADING = ['ID', 'TARGET', 'TYPES', 'BACKLOG', 'LAST ERROR'];

function describeSubscription({ id, url, exchange, types, backlog, lastError, failures }: Subscription): string[] {
  const target = [url ?? "the workers' log", exchange].filter(Boolean).join(' ');
  const error = lastError ? `${lastError.time} ${lastError.message}${failures ? '' : ' (delivered since)'}` : '-';
  return [id, target, types?.join(',') ?? 'all', String(backlog), error];
}

export function declare(wharf: Command): void {
  wharf
    .command('events')
    .description('list audit events, newest first')
    .option('--object <object>', 'only those of an object')
    .option('--subject <type[:id]>', 'only those of another subject, such as group:NAME or user:NAME')
    .option('--user <name>', 'only what this user did')
    .option(...ONLY_TYPES)
    .option('--since <when>', 'from a day (2024-05-17, in UTC) or a time (2024-05-17T09:30:00Z)')
    .option('--until <when>', 'up to and including a day, or before a time')
    .option('--external', 'only those that clients reported')
    .option('--no-external', 'only those that Datawharf witnessed')
    .option('--limit <n>', 'how many at most', parseNumber, 100)
    .addOption(new Option('--csv', 'write all that match as CSV').conflicts('limit'))
    .action(events);

  wharf
    .command('event')
    .description('add external events')
    .command('add <object>')
    .description('record something that happened to an object elsewhere')
    .requiredOption('--type <type>', 'what happened, such as VALIDATION or MIGRATION', parseType)
    .option('--at <time>', 'when it happened, like 2024-05-17T09:30:00Z')
    .option('--detail <key=value>', 'something to record with it; repeatable', collectSetting)
    .action(
      async (
        object: string,
        { type, at, detail }: { type: EventType; at?: string; detail?: Record<string, string> },
      ) => {
        const details = { ...detail, ...(at !== undefined && { occurredAt: at }) };
        const event = await connect().audit.addEvent(object, { type, details });
        print(event, [`Recorded the external event ${event.id} for object ${event.subject.id}.`]);
      },
    );

  const subscription = wharf
    .command('subscription')
    .alias('webhook')
    .description('deliver events to webhooks and RabbitMQ');
  subscription
    .command('add <url>')
    .description('deliver future events to an http(s) or amqp(s) address; "-" reads it from standard input')
    .option(...ONLY_TYPES)
    .option('--external', 'with --type, also the events that clients reported')
    .option('--exchange <name>', "a broker's topic exchange (default: datawharf.events)")
    .action(async (address: string, options: { type?: EventType[]; external?: boolean; exchange?: string }) => {
      const url = address === '-' ? (await text(process.stdin)).trim() : address;
      const added = await connect().audit.addSubscription({
        url,
        types: options.type,
        external: options.external,
        exchange: options.exchange,
      });
      const advice = added.secret
        ? `Its signing secret is shown only now: ${added.secret}`
        : `Bind a durable queue to the topic exchange ${added.exchange}: the broker drops what no queue takes.`;
      print(added, [`Added the subscription ${added.id}, to ${added.url}`, advice]);
    });
  subscription
    .command('list')
    .description('list subscriptions, each with its backlog and last error')
    .action(() => printList(({ audit }, cursor) => audit.listSubscriptions({ cursor }), describeSubscription, HEADING));
  subscription
    .command('remove <id>')
    .description('remove a subscription, and give up its backlog')
    .action(async (id: string) => {
      const removed = await connect().audit.removeSubscription(id);
      print(removed, [`Removed the subscription ${id}, with ${countOf(removed.backlog, 'undelivered event')}.`]);
    });

  wharf
    .command('usage')
    .description('report objects, bytes and downloads')
    .addOption(new Option('--by <what>', 'what each row is about').choices(['group', 'unit']).default('group'))
    .option('--since <day>', 'the first day whose downloads count, like 2024-05-17')
    .option('--until <day>', 'the last such day')
    .action((filter: UsageFilter) =>
      printList(
        ({ audit }, cursor) => audit.getUsage({ ...filter, cursor, limit: PAGE }),
        (row) => [row.unit, row.group ?? '(all)', row.objects, formatBytes(row.bytes), row.downloads],
        ['UNIT', 'GROUP', 'OBJECTS', 'STORED', 'DOWNLOADS'],
      ),
    );
}
