// What pages say of some paths before those are replaced, moved or removed.
import { type SQL, sql } from 'drizzle-orm';
import type { TreeRef } from '../../../model/objects/trees.js';
import type { Principal } from '../../../model/people/roles.js';
import type { ExistingPaths, PathsQuery, Selection, SelectionQuery } from '../../../model/routes/pages.js';
import { type Catalog, isAnyOf, only, rows } from '../../db/connection.js';
import { chooseTree, readableTree } from '../../objects/choices.js';
import { listFolder } from '../../objects/files/folders.js';
import { nameIn } from '../../objects/files/path-sql.js';
import {
  findEntry,
  IS_FILE,
  isBelow,
  isFolder,
  keyOfPath,
  selectEntries,
  totalsOf,
} from '../../objects/files/trees.js';
import { accessTo } from '../../people/access.js';

const NAMESAKES_NAMED = 3;

async function findNamesakes(catalog: Catalog, tree: TreeRef, names: string[]): Promise<string[]> {
  if (names.length === 0) return [];
  const found = await rows<{ path: string }>(
    catalog,
    sql`select path from (${selectEntries(tree)} and ${IS_FILE} and ${isAnyOf(nameIn(sql`path`), names)}) found
      order by key limit ${NAMESAKES_NAMED}`,
  );
  return found.map(({ path }) => path);
}

/** Those of the paths that the newest version has. */
export async function findExisting(
  catalog: Catalog,
  principal: Principal,
  reference: string,
  { view, paths }: PathsQuery,
): Promise<ExistingPaths> {
  const access = await accessTo(catalog, principal, reference, 'MEMBER');
  const tree = await chooseTree(catalog, access, { view });
  const entries = await rows<ExistingPaths['entries'][number]>(
    catalog,
    sql`select path, size, sha256, executable, not ${IS_FILE} as "isFolder"
      from (${selectEntries(tree)} and ${isAnyOf(sql`key`, paths.map(keyOfPath))}) found`,
  );
  const known = new Set(entries.map(({ path }) => path));
  const lone = paths.some((path) => path.includes('/')) ? [] : paths.filter((path) => !known.has(path));
  const namesakes = await findNamesakes(catalog, tree, lone);
  return { title: access.object.metadata.title, version: tree.version, entries, namesakes };
}

/** Whether a file at or below the path has come, gone or got other bytes between two versions. */
async function hasChanged(catalog: Catalog, tree: TreeRef, path: string, base: number): Promise<boolean> {
  if (base >= tree.version) return false;
  const filesIn = (version: number): SQL => sql`select path, sha256, url from (${selectEntries({ ...tree, version })}
    and ${IS_FILE} and (key = ${keyOfPath(path)} or ${isBelow(path)})) files`;
  const [before, now] = [filesIn(base), filesIn(tree.version)];
  const query = sql`select exists (${before} except ${now}) or exists (${now} except ${before}) as differs`;
  return only(await rows<{ differs: boolean }>(catalog, query)).differs;
}

export async function describeSelection(
  catalog: Catalog,
  principal: Principal,
  reference: string,
  { view, paths, base }: SelectionQuery,
): Promise<Selection> {
  const tree = await readableTree(catalog, principal, reference, { view });
  const selection: Selection = { version: tree.version, items: [], gone: [] };

  for (const path of new Set(paths)) {
    const entry = await findEntry(catalog, tree, path);
    if (!entry) {
      selection.gone.push(path);
      continue;
    }
    const totals = isFolder(entry)
      ? await totalsOf(catalog, tree, path)
      : { files: 1, bytes: entry.sha256 === null ? 0 : entry.size };
    const isChanged = await hasChanged(catalog, tree, path, base ?? tree.version);
    selection.items.push({ path, isFolder: isFolder(entry), isChanged, ...totals });
  }
  return selection;
}

export async function foldersIn(
  catalog: Catalog,
  principal: Principal,
  reference: string,
  { view, folder = '' }: { view?: string; folder?: string },
): Promise<string[]> {
  const tree = await readableTree(catalog, principal, reference, { view });
  const { items } = await listFolder(catalog, tree, folder, { limit: 300 });
  return items.filter(isFolder).map(({ path }) => path);
}
