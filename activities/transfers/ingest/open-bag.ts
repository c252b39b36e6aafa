import { sql } from 'drizzle-orm';
import { only, rows } from '../../../core/db/connection.js';
import { asAnnotations, stageAnnotations } from '../../../core/transfers/ingest/staged-annotations.js';
import {
  dropSupersededEntries,
  findReceived,
  rewriteStagedEntries,
} from '../../../core/transfers/ingest/staged-entries.js';
import { readExtent, readStart } from '../../../lib/files/read-bytes.js';
import { LIMITS } from '../../../lib/limits.js';
import type { BagInfo, Line } from '../../../lib/packages/bagit.js';
import {
  BAG_DECLARATION,
  BAG_VIEW,
  infoFileOf,
  invalidBag,
  linesOf,
  readDeclaration,
  readInfo,
} from '../../../lib/packages/bagit.js';
import { nameOf, quote, withinFolder } from '../../../lib/paths.js';
import { formatBytes } from '../../../lib/quantities.js';
import { DEFAULT_VIEW } from '../../../model/objects/trees.js';
import { AttributesChange } from '../../../model/people/attributes.js';
import { readingOf } from '../../../model/plans.js';
import { metadataOfInfo } from '../../../model/transfers/bag-info.js';
import type { Step } from './step.js';
import { type Bag, verifyBag } from './verify-bag.js';

const DECLARATION_BYTES = 1024;

/** Where bagit.txt is: at the top, or in the only folder there. */
async function findPrefix({ tx, ingest }: Step): Promise<string | undefined> {
  const has = async (path: string): Promise<boolean> => (await findReceived(tx, ingest, path))?.type === 'file';
  if (await has(BAG_DECLARATION)) return '';
  const query = sql`select min(key) as first, max(key) as last from staged_entries where operation_id = ${ingest.id}`;
  const { first, last } = only(await rows<{ first: string | null; last: string | null }>(tx, query));
  if (!first || !last?.startsWith(`${first}/`) || !(await has(`${first}/${BAG_DECLARATION}`))) return undefined;
  const beside = sql`select from staged_entries where operation_id = ${ingest.id} and key > ${first} and key < ${`${first}/`} limit 1`;
  return (await rows(tx, beside)).length === 0 ? `${first}/` : undefined;
}

async function infoOf({ tags, declaration }: Bag): Promise<BagInfo> {
  const name = tags.has('bag-info.txt') ? 'bag-info.txt' : infoFileOf(declaration);
  const file = tags.get(name);
  if (!file) return [];
  if (file.size > LIMITS.jsonBytes) throw invalidBag(`${name} is over the limit of ${formatBytes(LIMITS.jsonBytes)}`);
  let lines: Line[] = [];
  for await (const more of linesOf(name, readExtent(file), declaration)) lines = lines.concat(more);
  return readInfo(lines, declaration);
}

/** Every label becomes an attribute, with repeated values on a line each. */
async function describeFromInfo(step: Step, info: BagInfo): Promise<void> {
  const values = new Map<string, string[]>();
  for (const [label, value] of info) if (value) values.set(label, [...(values.get(label) ?? []), value]);
  for (const [label, all] of values) {
    const attributes = AttributesChange.safeParse({ [label]: all.join('\n') }).data;
    if (attributes)
      await stageAnnotations(step.tx, step.ingest.id, asAnnotations(DEFAULT_VIEW, { attributes }), { beneath: true });
    else
      step.warn(
        'irregular-bag',
        `The value of ${quote(label)} does not suit an attribute. It is in the view ${BAG_VIEW}.`,
      );
  }
  step.checkpoint.metadata = metadataOfInfo(info);
}

/** Verifies a bag, then makes its payload the deposit and its tag files the view `bag`. */
export async function openBag(step: Step): Promise<void> {
  const { tx, ingest } = step;
  const prefix = await findPrefix(step);
  if (prefix === undefined) {
    if (readingOf(ingest.plan).bag) throw invalidBag(`it has no ${BAG_DECLARATION} at its top`);
    return;
  }
  const atTop = await step.allFiles(sql`strpos(substr(path, length(${prefix}::text) + 1), '/') = 0`);
  const tags = new Map(atTop.map((file) => [nameOf(file.path), file]));
  const declared = only(atTop.filter(({ path }) => nameOf(path) === BAG_DECLARATION));
  const bag = { prefix, tags, declaration: readDeclaration(await readStart(declared, DECLARATION_BYTES)) };
  const info = await infoOf(bag);
  await verifyBag(step, bag, info);
  await describeFromInfo(step, info);
  step.replaceView(BAG_VIEW);
  await rewriteStagedEntries(tx, ingest, sql`true`, (stagedEntry) => {
    const path = stagedEntry.path.slice(prefix.length);
    if (path === '' || (path === 'data' && stagedEntry.type !== 'file')) return [];
    if (path.startsWith('data/')) return [{ ...stagedEntry, path: withinFolder(path, 'data') }];
    return [{ ...stagedEntry, path, view: BAG_VIEW }];
  });
  await dropSupersededEntries(tx, ingest.id);
}
