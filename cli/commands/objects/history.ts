import { type Command, InvalidArgumentError } from 'commander';
import { countOf, formatBytes } from '../../../lib/quantities.js';
import type { DiffChoice, Difference, DiffPage, HistoryItem, Revision } from '../../../model/objects/history.js';
import type { TreeChoice } from '../../../model/objects/objects.js';
import type { FileEntry, Totals } from '../../../model/objects/trees.js';
import type { InputRequest } from '../../../model/tasks/requests.js';
import { connect } from '../../connect.js';
import { takesReference } from '../../options.js';
import { isJson, print, say } from '../../output.js';
import { printList } from '../../printing.js';
import { choiceOf, parseNumber, parseReference, parseVersion } from '../../references.js';

const SHOWN_CHARACTERS = 200;
const SIGNS = { added: '+', removed: '-', changed: '~' };

function summarise({ metadata, investigation, annotations }: Revision): string {
  const parts = annotations.map(({ kind, name, value }) => {
    const what = kind === 'file' ? 'attributes of' : kind;
    return `${value === null ? 'removed' : 'set'} ${what} ${name}`;
  });
  if (metadata) parts.push('edited the descriptive metadata');
  if (investigation) parts.push(`placed it in investigation ${investigation}`);
  if (investigation === null) parts.push('took it out of its investigation');
  return parts.join(', ');
}

function headingOf({ from, to, items }: DiffPage, { fromSnapshot, toSnapshot, view }: DiffChoice): string {
  const side = (version: number, snapshot?: number): string =>
    version === 0 ? 'nothing' : `version ${version}${snapshot ? ` (snapshot :v${snapshot})` : ''}`;
  const sides = `${side(from, fromSnapshot)} to ${side(to, toSnapshot)}${view ? `, in the view ${view}` : ''}`;
  return `${items.length > 0 ? 'From' : 'No differences from'} ${sides}`;
}

function fileDetail(before: FileEntry | null, after: FileEntry | null): string {
  if (!before || !after || before.sha256 !== after.sha256)
    return [before, after].flatMap((file) => (file ? formatBytes(file.size) : [])).join(' -> ');
  const aspects = { mtime: 'modification time', executable: 'execute bit', mediaType: 'media type' } as const;
  const fields = Object.keys(aspects) as (keyof typeof aspects)[];
  return `same content; ${fields.flatMap((field) => (before[field] === after[field] ? [] : aspects[field])).join(', ')}`;
}

function brief(value: unknown): string {
  const text = JSON.stringify(value);
  return text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS).toWellFormed()}…` : text;
}

function detailOf({ kind, before, after }: Difference): string {
  if (kind === 'file') return fileDetail(before as FileEntry | null, after as FileEntry | null);
  if (kind === 'view') return countOf(((before ?? after) as Totals).files, 'file');
  if (kind === 'folder' || kind === 'relation' || kind === 'document') return '';
  return [before, after].flatMap((value) => (value === null ? [] : brief(value))).join(' -> ');
}

/** A move is one line, at its target. */
function linesOf(difference: Difference): string[] {
  const { kind, name, before, after, movedFrom, movedTo, edited } = difference;
  const line = (shown: Difference): string => {
    const detail = detailOf(shown);
    return `${SIGNS[shown.change]} ${kind === name ? kind : `${kind} ${name}`}${detail && `: ${detail}`}`;
  };
  if (!movedFrom && !movedTo) return [line(difference)];
  const arrival = movedFrom
    ? `> ${kind} ${movedFrom} -> ${name}${edited ? ', and changed' : ''}`
    : line({ ...difference, change: 'added', before: null });
  return [
    ...(before && !movedTo ? [line({ ...difference, change: 'removed', after: null })] : []),
    ...(after ? [arrival] : []),
  ];
}

/** With a version in the reference, that is the later side. */
function sidesOf(reference: InputRequest, from?: TreeChoice, later?: TreeChoice, view?: string): DiffChoice {
  const named = choiceOf(reference, { view });
  if (later && (named.version ?? named.snapshot)) throw new InvalidArgumentError('Give two versions, not three.');
  const to = later ?? named;
  return {
    from: from?.version,
    fromSnapshot: from?.snapshot,
    to: to.version,
    toSnapshot: to.snapshot,
    view: named.view,
  };
}

async function diff(
  reference: InputRequest,
  from?: TreeChoice,
  to?: TreeChoice,
  { view }: DiffChoice = {},
): Promise<void> {
  const choice = sidesOf(reference, from, to, view);
  const client = connect();
  let whole: DiffPage | undefined;
  for await (const page of client.annotations.diff(reference.object, choice)) {
    if (!isJson()) print(page, [...(whole ? [] : [headingOf(page, choice)]), ...page.items.flatMap(linesOf)]);
    whole ??= { ...page, items: [], next: null };
    if (isJson()) whole.items.push(...page.items);
  }
  print(whole, []);
  if (isJson() || choice.view || !whole) return;
  const { view: compared, views } = await client.getObject(reference.object, { version: whole.to });
  const others = views.filter((other) => other !== compared);
  if (others.length > 0)
    say(`The files are those of the view ${compared}. --view compares another: ${others.join(', ')}.`);
}

function describeVersion({ number, createdAt, author, message, story }: HistoryItem): string[] {
  const heading = [`Version ${number}`, `${createdAt.slice(0, 19)}Z`, author].filter(Boolean).join('  ');
  const said = message?.split(/\r?\n/).map((line) => `  | ${line}`) ?? [];
  return [heading, ...said, ...story.map((sentence) => `  ${sentence}`)];
}

async function history(
  reference: InputRequest,
  { limit = Number.POSITIVE_INFINITY }: { limit?: number },
): Promise<void> {
  const { version, snapshot, view } = choiceOf(reference);
  if (version ?? snapshot ?? view)
    throw new InvalidArgumentError('The history is of the whole object, so give its id alone.');
  const { api } = connect();
  const items: HistoryItem[] = [];
  let cursor: string | undefined;
  do {
    const page = await api.listHistory(reference.object, { cursor, limit: Math.min(20, limit - items.length) });
    if (!isJson()) print(page, page.items.flatMap(describeVersion));
    items.push(...page.items);
    cursor = page.next ?? undefined;
  } while (cursor && items.length < limit);
  print({ items, next: cursor ?? null }, []);
}

export function declare(wharf: Command): void {
  wharf
    .command('revisions <object>')
    .description("list the edits of an object's metadata")
    .action((object: string) =>
      printList(
        ({ annotations }, cursor) => annotations.listRevisions(object, { cursor, limit: 100 }),
        (item) => [
          item.number,
          `${item.createdAt.slice(0, 19)}Z`,
          item.user,
          item.version ? `in version ${item.version}` : 'in no version yet',
          summarise(item),
        ],
      ),
    );

  wharf
    .command('history')
    .description('tell what each version changed, and who made it and why')
    .argument('<object>', 'its id or name', parseReference)
    .option('-n, --limit <count>', 'only the newest versions', parseNumber)
    .action(history);
  takesReference(wharf.command('diff'))
    .description('show what changed between two versions, in metadata and files')
    .argument('[from]', 'a version, such as 2, or a snapshot, such as :v1 (default: the version before)', parseVersion)
    .argument('[to]', 'the same (default: the newest)', parseVersion)
    .option('--view <name>', 'the view (default: default)')
    .action(diff);
}
