import { type SQL, sql } from 'drizzle-orm';
import { regexOfGlob } from '../../../lib/globs.js';
import { sha256Of } from '../../../lib/ids.js';
import { checkPath } from '../../../lib/paths.js';
import type { Totals, TreePage, TreeRef } from '../../../model/objects/trees.js';
import { type Catalog, type Db, isAnyOf, only, rows, transaction } from '../../db/connection.js';
import { keyOfCursor, type PageRequest, pageOf } from '../../db/paging.js';
import { getVersion } from '../objects.js';
import { isOpenedEntry } from './open-rules.js';

export const KEY_UNITS = 480;
export const LAST_CHARACTERS = '\u{10ffff}'.repeat(128);

export function keyPrefix(path: string, units = KEY_UNITS): string {
  return path.slice(0, units).replace(/[\ud800-\udbff]$/, '');
}

/** A path can be longer than an index allows. Its key is not, and sorts like it but among very long siblings. */
export function keyOfPath(path: string): string {
  return path.length <= KEY_UNITS ? path : keyPrefix(path) + sha256Of(path);
}

interface Located {
  key: string;
  path: string;
  mtime: string | null;
}

export interface StoredFile extends Located {
  sha256: string;
  size: number;
  mediaType: string;
  executable: boolean;
  /** Relative to the object's root in the archive. */
  contentPath: string;
}

/** A file that lives elsewhere. */
export interface Reference extends Located {
  sha256: null;
  url: string;
  mediaType: string;
}

export type StoredEntry = (StoredFile & { url: null }) | Reference | (Located & { sha256: null; url: null });

/** Whether the row of `entries` or `staged_entries` in scope is a file. */
export const IS_FILE = sql`(sha256 is not null or url is not null)`;

/** What makes two such files the same, whatever their times. Null for a folder. */
export const FILE_STATE = sql`(coalesce(sha256, url) || executable::text)`;

export function isFolder({ sha256, url }: StoredEntry): boolean {
  return sha256 === null && url === null;
}

export function inVersion(object: string, version: number): SQL {
  return sql`entries.object_id = ${object} and entries.since <= ${version}
    and (entries.until is null or entries.until > ${version})`;
}

export function matchesFilter(filter: string): SQL {
  return sql`(${IS_FILE} and path ~ ${regexOfGlob(filter)})`;
}

export const ENTRY_COLUMNS = sql`key, path, mtime, sha256, url, size, media_type as "mediaType", executable,
  (select content_path from contents where object_id = entries.object_id and sha256 = entries.sha256) as "contentPath"`;

export function selectEntries(tree: TreeRef, columns = ENTRY_COLUMNS): SQL {
  return sql`select ${columns}
    from entries where ${inVersion(tree.object, tree.version)} and view = ${tree.view}
      ${tree.filter ? sql`and ${matchesFilter(tree.filter)}` : sql``}
      ${tree.opened ? sql`and ${isOpenedEntry(tree.view, tree.opened)}` : sql``}`;
}

export async function findEntry(db: Db, tree: TreeRef, path: string): Promise<StoredEntry | undefined> {
  return (await rows<StoredEntry>(db, sql`${selectEntries(tree)} and key = ${keyOfPath(path)}`))[0];
}

/** Sorts after every key below a folder. Undefined where the keys there do not sort like their paths. */
export function keyAfterFolder(folder: string): string | undefined {
  return folder.length < KEY_UNITS ? `${folder}/${LAST_CHARACTERS}` : undefined;
}

/** The same in SQL, for a folder that the row in scope lies below. Failing that, it is the row's own key. */
export function keyPast(folder: SQL): SQL {
  return sql`case when octet_length(${folder}) < ${KEY_UNITS} then ${folder} || ${`/${LAST_CHARACTERS}`} else key end`;
}

/** Whether the row in scope, with its `key` and `path`, lies below a folder. */
export function isBelow(folder: string): SQL {
  if (!folder) return sql`true`;
  const prefix = keyPrefix(`${folder}/`);
  return sql`(key >= ${prefix} and key < ${prefix + LAST_CHARACTERS} and starts_with(path, ${`${folder}/`}))`;
}

export interface TreeRange {
  folder?: string;
  afterKey?: string;
  limit: number;
}

function readColumns<Row>(
  catalog: Catalog,
  tree: TreeRef,
  { folder = '', afterKey = '', limit }: TreeRange,
  columns: SQL,
): Promise<Row[]> {
  const query = sql`${selectEntries(tree)} and key > ${afterKey} and ${isBelow(folder)}`;
  return rowsInIndexOrder(catalog, sql`select ${columns} from (${query}) chosen order by key limit ${limit}`);
}

export function readEntries(catalog: Catalog, tree: TreeRef, range: TreeRange): Promise<StoredEntry[]> {
  return readColumns(catalog, tree, range, sql`*`);
}

/** Finding where each file's bytes lie would be most of a listing's cost. */
const LISTED = sql`key, path, mtime, sha256, url, size, "mediaType", executable`;
type Listed<Entry = StoredEntry> = Entry extends unknown ? Omit<Entry, 'contentPath'> : never;

export async function listTree(
  catalog: Catalog,
  tree: TreeRef,
  { folder, path: wanted, cursor, limit }: PageRequest & { folder?: string; path?: string },
): Promise<TreePage> {
  const range = { folder, afterKey: cursor && keyOfCursor(cursor), limit: limit + 1 };
  const found: Listed[] = wanted
    ? [(await findInTree(catalog, tree, wanted)) ?? []].flat()
    : await readColumns(catalog, tree, range, LISTED);
  const { items, next } = pageOf(found, limit, (entry) => entry.key);
  const page: TreePage = { object: tree.object, version: tree.version, view: tree.view, files: [], folders: [], next };
  for (const entry of items) {
    const [path, mtime] = [entry.path, entry.mtime ?? undefined];
    if (entry.url !== null) {
      const { url, mediaType } = entry;
      page.files.push({ path, size: 0, sha256: null, url, mediaType, executable: false });
    } else if (entry.sha256 === null) page.folders.push({ path, mtime });
    else {
      const { size, sha256, mediaType, executable } = entry;
      page.files.push({ path, size, sha256, mediaType, mtime, executable });
    }
  }
  return page;
}

/** Every entry of a tree, or below one of its folders. A folder comes before what is in it. */
export async function* walkTree(catalog: Catalog, tree: TreeRef, folder?: string): AsyncGenerator<StoredEntry[]> {
  const limit = 2000;
  for (let afterKey: string | undefined = ''; afterKey !== undefined; ) {
    const page = await readEntries(catalog, tree, { folder, afterKey, limit });
    if (page.length > 0) yield page;
    afterKey = page[limit - 1]?.key;
  }
}

/** The sizes of those contents that the object has. */
export async function storedSizes(db: Db, object: string, digests: string[]): Promise<Map<string, number>> {
  if (digests.length === 0) return new Map();
  const found = await rows<{ sha256: string; size: number }>(
    db,
    sql`select sha256, size from contents where object_id = ${object} and ${isAnyOf(sql`sha256`, digests)}`,
  );
  return new Map(found.map(({ sha256, size }) => [sha256, size]));
}

/** An entry or, where rules or a filter hide the folders above what they let through, such a folder. The empty path is the top. */
export async function findInTree(catalog: Catalog, tree: TreeRef, path: string): Promise<StoredEntry | undefined> {
  const folder = { key: keyOfPath(path), path, mtime: null, sha256: null, url: null };
  if (!path) return folder;
  const entry = await findEntry(catalog, tree, checkPath(path));
  if (entry || !(tree.opened ?? tree.filter)) return entry;
  return (await readEntries(catalog, tree, { folder: path, limit: 1 })).length > 0 ? folder : undefined;
}

export async function totalsOf(catalog: Catalog, tree: TreeRef, folder = ''): Promise<Totals> {
  if (!folder && !tree.opened && !tree.filter) {
    return (await getVersion(catalog, tree.object, tree.version)).views[tree.view] ?? { files: 0, bytes: 0 };
  }
  const query = sql`select count(*) as files, coalesce(sum(size), 0)::bigint as bytes
    from (${selectEntries(tree)} and ${isBelow(folder)} and ${IS_FILE}) chosen`;
  return only(await rows<Totals>(catalog, query));
}

/** Runs a query that an index can answer in order. Without statistics, the planner would sort all rows for each page. */
export function rowsInIndexOrder<Row>(catalog: Catalog, query: SQL): Promise<Row[]> {
  return inIndexOrder(catalog, (tx) => rows<Row>(tx, query));
}

/** The same for several queries. */
export function inIndexOrder<T>(catalog: Catalog, work: (tx: Db) => Promise<T>): Promise<T> {
  return transaction(catalog, async (tx) => {
    await tx.execute(sql`set local enable_sort = off`);
    return work(tx);
  });
}
