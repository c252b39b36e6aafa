import { parentOf } from '../../lib/paths.js';
import { countOf, formatBytes } from '../../lib/quantities.js';
import type { DiffChoice, Difference, DiffPage } from '../../model/objects/history.js';
import type { FileEntry, Totals } from '../../model/objects/trees.js';
import { Badge, Table } from '../kit/parts.js';
import type { Visit } from '../kit/visit.js';
import { asText, asWords, shortened } from '../kit/words.js';

const LONGEST_VALUE = 300;
const ITEMS_IN_REQUEST = 200;
const MOST_REQUESTS = 25;
const TONES = { added: 'good', removed: 'bad', changed: 'warn' } as const;

function Value({ kind, value }: { kind: Difference['kind']; value: unknown }) {
  if (value === null || value === undefined || kind === 'folder') return null;
  if (kind === 'view') return <>{countOf((value as Totals).files, 'file')}</>;
  const { size, sha256 } = value as Partial<FileEntry>;
  if (kind === 'file' && sha256)
    return (
      <>
        {formatBytes(size ?? 0)} <code class="faint">{sha256.slice(0, 12)}</code>
      </>
    );
  return <span class="exact">{shortened(asText(value), LONGEST_VALUE)}</span>;
}

function isEntry({ kind }: Difference): boolean {
  return kind === 'file' || kind === 'folder';
}

function hasSameContent({ before, after }: Difference): boolean {
  const [one, other] = [before, after] as (Partial<FileEntry> | null)[];
  if (!one || !other) return false;
  return one.sha256 === other.sha256 && one.url === other.url && one.executable === other.executable;
}

/** Reads a page's worth, without what only went along with its folder. Of a large folder, that may leave nothing. */
export async function readDifferences(
  { client }: Visit,
  object: string,
  { cursor, ...choice }: DiffChoice & { cursor?: string },
): Promise<DiffPage> {
  const items: Difference[] = [];
  for (let requests = 1; ; requests++) {
    const page = await client.api.diffVersions(object, { ...choice, cursor, limit: ITEMS_IN_REQUEST });
    items.push(...page.items.filter(({ withFolder }) => !withFolder));
    if (!page.next || items.length >= ITEMS_IN_REQUEST / 2 || requests === MOST_REQUESTS) return { ...page, items };
    cursor = page.next;
  }
}

/**
 * The API lists a move twice, as a removal and an addition. Here it is one row, with `movedFrom`. Half a move, whose other
 * half is on another page, is still told as a move.
 */
function withMovesJoined(items: Difference[]): Difference[] {
  const entries = new Map(items.filter(isEntry).map((item) => [item.name, item]));
  return items.flatMap((item) => {
    const { name, change, movedFrom, movedTo } = item;
    if (change === 'removed' && movedTo)
      return entries.has(movedTo) ? [] : [{ ...item, name: movedTo, movedFrom: name }];
    return movedFrom ? { ...item, before: item.before ?? entries.get(movedFrom)?.before } : item;
  });
}

function Change({ item }: { item: Difference }) {
  const { kind, name, change, movedFrom } = item;
  if (movedFrom) return <Badge tone="busy">{parentOf(movedFrom) === parentOf(name) ? 'renamed' : 'moved'}</Badge>;
  if (kind === 'file' && hasSameContent(item)) return <Badge>same content</Badge>;
  return <Badge tone={TONES[change]}>{change}</Badge>;
}

export function Differences({ items, empty }: { items: Difference[]; empty: string }) {
  const rows = withMovesJoined(items).map((item) => [
    <>
      <span class="faint">{asWords(item.kind)} </span>
      <span class="exact">{item.movedFrom ? `${item.movedFrom} → ${item.name}` : item.name}</span>
    </>,
    <Change item={item} />,
    <Value kind={item.kind} value={item.before} />,
    <Value kind={item.kind} value={item.after} />,
  ]);
  return <Table label="Differences" columns={['What', 'Change', 'Before', 'After']} empty={empty} rows={rows} />;
}
