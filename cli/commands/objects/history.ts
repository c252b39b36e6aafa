import type { Command } from 'commander';
import { formatBytes } from '../../../lib/quantities.js';
import type { DiffChoice, Difference, DiffPage, Revision } from '../../../model/objects/history.js';
import type { FileEntry } from '../../../model/objects/trees.js';
import { connect } from '../../connect.js';
import { isJson, print } from '../../output.js';
import { printList } from '../../printing.js';
import { parseNumber } from '../../references.js';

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

function headingOf({ from, to, items }: DiffPage): string {
  const earlier = from === 0 ? 'nothing' : `version ${from}`;
  return `${items.length > 0 ? 'From' : 'No differences from'} ${earlier} to version ${to}`;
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
  if (kind === 'folder' || kind === 'relation' || kind === 'document') return '';
  return [before, after].flatMap((value) => (value === null ? [] : brief(value))).join(' -> ');
}

function lineOf(difference: Difference): string {
  const { change, kind, name } = difference;
  const detail = detailOf(difference);
  return `${SIGNS[change]} ${kind === name ? kind : `${kind} ${name}`}${detail && `: ${detail}`}`;
}

async function diff(object: string, from?: number, to?: number, { view }: DiffChoice = {}): Promise<void> {
  let whole: DiffPage | undefined;
  for await (const page of connect().annotations.diff(object, { from, to, view })) {
    if (!isJson()) print(page, [...(whole ? [] : [headingOf(page)]), ...page.items.map(lineOf)]);
    whole ??= { ...page, items: [], next: null };
    if (isJson()) whole.items.push(...page.items);
  }
  print(whole, []);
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
    .command('diff <object>')
    .description('show what changed between two versions, in metadata and files')
    .argument('[from]', 'a version (default: the one before the newest)', parseNumber)
    .argument('[to]', 'a version (default: the newest)', parseNumber)
    .option('--view <name>', 'the view (default: default)')
    .action(diff);
}
