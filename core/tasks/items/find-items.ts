import { createHash, type Hash } from 'node:crypto';
import { type SQL, sql } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import { regexOfGlob } from '../../../lib/globs.js';
import { LIMITS } from '../../../lib/limits.js';
import { quote } from '../../../lib/paths.js';
import { countOf } from '../../../lib/quantities.js';
import type { Recipe, TaskInput } from '../../../model/operations/recipes.js';
import { isLoosePattern, readEach } from '../../../model/tasks/items.js';
import { type Db, inBatches, rows } from '../../db/connection.js';
import { selectAncestors } from '../../objects/files/path-sql.js';
import { type InputEntry, selectStaged } from '../reuse.js';

export type FanOut = Pick<Recipe, 'inputs' | 'each' | 'shared'>;

export interface FoundItem {
  path: string;
  isFolder: boolean;
  /** Null with references. */
  digest: string | null;
}

export interface FoundItems {
  items: FoundItem[];
  sharedDigest: string | null;
}

interface Judged extends InputEntry {
  isFile: boolean;
  matchesEach: boolean;
  /** By a pattern that names it wherever it lies, and by one that leaves out the items' files. */
  isNamedShared: boolean;
  isLooselyShared: boolean;
}

class Digest {
  #hash: Hash | null = createHash('sha256');

  add({ path, sha256, executable, isReference }: InputEntry): void {
    if (isReference) this.#hash = null;
    this.#hash?.update(JSON.stringify([path, sha256, executable]));
  }

  finish(): string | null {
    return this.#hash?.digest('hex') ?? null;
  }
}

function selectJudged({ inputs, each = '', shared = [] }: FanOut): SQL {
  const { ofFolders, regex } = readEach(each);
  const staged = sql.join(inputs.map(selectStaged), sql` union all `);
  // A filter hides the folders, and an input's subfolder has no row.
  const lacksFolders = inputs.some(({ filter, folder }) => filter || folder);
  const implied = sql`union select path, null, false, false from (${selectAncestors(sql`select path from staged`)}) implied`;
  const isFile = sql`(sha256 is not null or "isReference")`;
  const matchesAny = (patterns: string[]): SQL =>
    sql`${isFile} and path ~ any(${sql.param(patterns.map(regexOfGlob))}::text[])`;
  return sql`with staged as (${staged})
    select *, ${isFile} as "isFile", ${isFile} <> ${ofFolders} and path ~ ${regex} as "matchesEach",
      ${matchesAny(shared.filter((pattern) => !isLoosePattern(pattern)))} as "isNamedShared",
      ${matchesAny(shared.filter(isLoosePattern))} as "isLooselyShared"
    from (select distinct * from staged ${lacksFolders ? implied : sql``}) present`;
}

/** With a hint where the pattern would match but for its last slash. */
async function nothingMatches(db: Db, fanOut: FanOut): Promise<WharfError> {
  const { each = '' } = fanOut;
  const { ofFolders } = readEach(each);
  const other = ofFolders ? each.slice(0, -1) : `${each}/`;
  const hint = (await matchesSome(db, { ...fanOut, each: other }))
    ? ` For ${ofFolders ? 'files' : 'folders'}, write ${quote(other)}.`
    : '';
  return new WharfError('not-found', `No ${ofFolders ? 'folder' : 'file'} of the input matches ${quote(each)}.${hint}`);
}

async function matchesSome(db: Db, fanOut: FanOut): Promise<boolean> {
  return (await rows(db, sql`select from (${selectJudged(fanOut)}) judged where "matchesEach" limit 1`)).length > 0;
}

export async function checkEachMatches(db: Db, fanOut: FanOut): Promise<void> {
  if (!(await matchesSome(db, fanOut))) throw await nothingMatches(db, fanOut);
}

/** In one pass over the inputs, in which what a folder holds follows it. A match inside an item is only part of that. */
export async function findItems(
  tx: Db,
  fanOut: FanOut,
  onShared?: (paths: string[]) => Promise<unknown>,
): Promise<FoundItems> {
  const items: FoundItem[] = [];
  const shared = new Digest();
  let open: { item: FoundItem; digest: Digest } | undefined;
  let previous: string | undefined;
  function close(): void {
    if (open) items.push({ ...open.item, digest: open.digest.finish() });
    open = undefined;
    if (items.length <= LIMITS.itemsInStep) return;
    const most = countOf(LIMITS.itemsInStep, 'item');
    throw new WharfError(
      'limit-exceeded',
      `${quote(fanOut.each ?? '')} matches more than ${most}, the most for one step.`,
    );
  }
  const query = sql`select * from (${selectJudged(fanOut)}) judged
    order by path || case when "isFile" then '' else '/' end collate "C"`;
  for await (const batch of inBatches<Judged>(tx, query)) {
    const sharedPaths: string[] = [];
    for (const entry of batch) {
      const { path, isFile, matchesEach, isNamedShared, isLooselyShared } = entry;
      if (path === previous)
        throw new WharfError('path-conflict', `The inputs differ at ${quote(path)}. Give each its own subfolder.`);
      previous = path;
      if (open && !path.startsWith(`${open.item.path}/`)) close();
      if (!open && matchesEach && !isNamedShared)
        open = { item: { path, isFolder: !isFile, digest: null }, digest: new Digest() };
      open?.digest.add(entry);
      if (!isNamedShared && (open || !isLooselyShared)) continue;
      shared.add(entry);
      sharedPaths.push(path);
    }
    if (sharedPaths.length > 0) await onShared?.(sharedPaths);
  }
  close();
  return { items, sharedDigest: shared.finish() };
}

/** Stands for all that the items see. Null with references. */
export function digestOfItems({ items, sharedDigest }: FoundItems): string | null {
  if (!sharedDigest || items.some(({ digest }) => !digest)) return null;
  const hash = createHash('sha256').update(`items ${sharedDigest}`);
  for (const { digest } of items) hash.update(`${digest}`);
  return hash.digest('hex');
}

/** The items that differ between two states of an input, or that only one has. If the shared files differ, all do. */
export async function changedItems(
  tx: Db,
  pattern: Omit<FanOut, 'inputs'>,
  before: TaskInput,
  after: TaskInput,
): Promise<string[]> {
  const [old, now] = [
    await findItems(tx, { ...pattern, inputs: [before] }),
    await findItems(tx, { ...pattern, inputs: [after] }),
  ];
  const former = new Map(old.items.map(({ path, digest }) => [path, old.sharedDigest === now.sharedDigest && digest]));
  const changed = now.items
    .filter(({ path, digest }) => !digest || former.get(path) !== digest)
    .map(({ path }) => path);
  for (const { path } of now.items) former.delete(path);
  const all = [...changed, ...former.keys()].sort();
  // An input may hold only shared files, for the items of another.
  return all.length === 0 && old.sharedDigest !== now.sharedDigest ? [pattern.each ?? ''] : all;
}
