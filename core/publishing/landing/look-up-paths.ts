// What pages say of some paths before those are replaced, moved or removed.
import { sql } from 'drizzle-orm';
import { joinPath } from '../../../lib/paths.js';
import type { TreeRef } from '../../../model/objects/trees.js';
import type { Principal } from '../../../model/people/roles.js';
import type { ExistingPaths, PathsQuery, Selection, SelectionQuery } from '../../../model/routes/pages.js';
import { type Catalog, isAnyOf, rows } from '../../db/connection.js';
import { chooseTree, readableTree } from '../../objects/choices.js';
import { erasedNamesAmong } from '../../objects/erased-names.js';
import { listFolder } from '../../objects/files/folders.js';
import { nameIn } from '../../objects/files/path-sql.js';
import { IS_FILE, inVersion, isBelow, isFolder, keyOfPath, selectEntries } from '../../objects/files/trees.js';
import { accessTo } from '../../people/access.js';
import { countErasures } from '../../storage/erasures.js';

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
  const absent = paths.filter((path) => !known.has(path));
  const namesakes = await findNamesakes(catalog, tree, paths.some((path) => path.includes('/')) ? [] : absent);
  const erasures = await countErasures(catalog, tree.object);
  const listed = sql`select unnest(${sql.param(absent)}::text[]) as path`;
  const erased = erasures > 0 ? (await erasedNamesAmong(catalog, tree.object, listed)).map(({ path }) => path) : [];
  const { title } = access.object.metadata;
  return { title, version: tree.version, entries, namesakes, erasures, erased };
}

/** One pass over the folder serves all the names. One has changed if a file at or below it has come, gone or got other bytes. */
export async function describeSelection(
  catalog: Catalog,
  principal: Principal,
  reference: string,
  { view, folder = '', names, base }: SelectionQuery,
): Promise<Selection> {
  const { object, version, ...tree } = await readableTree(catalog, principal, reference, { view });
  const [isNow, wasThen] = [inVersion(object, version), inVersion(object, Math.min(base ?? version, version))];
  const prefix = sql`${folder && `${folder}/`}::text`;
  const name = sql`split_part(substr(path, length(${prefix}) + 1), '/', 1)`;

  const items = await rows<Selection['items'][number]>(
    catalog,
    sql`select ${prefix} || name as path, bool_or(is_now and not is_file) as "isFolder",
        bool_or(is_file and is_now <> was_then) as "isChanged", count(*) filter (where is_now and is_file) as files,
        coalesce(sum(size) filter (where is_now), 0)::bigint as bytes
      from (select ${name} as name, ${IS_FILE} as is_file, size, bool_or(${isNow}) as is_now, bool_or(${wasThen}) as was_then
        from entries where object_id = ${object} and view = ${tree.view} and ${isBelow(folder)}
          and ${name} in (select unnest(${sql.param(names)}::text[])) and (${isNow} or ${wasThen})
        group by path, sha256, url, size) states
      group by name having bool_or(is_now) order by name`,
  );
  const found = new Set(items.map(({ path }) => path));
  return { version, items, gone: names.map((one) => joinPath(folder, one)).filter((path) => !found.has(path)) };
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
