import { type SQL, sql } from 'drizzle-orm';
import { joinPath, withinFolder } from '../../../lib/paths.js';
import type { TreeRef } from '../../../model/objects/trees.js';
import type { Catalog } from '../../db/connection.js';
import { keyOfCursor, type Page, type PageRequest, pageOf } from '../../db/paging.js';
import {
  isBelow,
  keyAfterFolder,
  keyPast,
  rowsInIndexOrder,
  type StoredEntry,
  selectEntries,
  type TreeRange,
} from './trees.js';

const PAGE = 1000;

/** Pages through a folder's own entries, jumping over what lies deeper. A folder that is only implied comes as its path. */
export async function* ownEntries<Entry extends { key: string; path: string }>(
  folder: string,
  read: (range: TreeRange) => Promise<Entry[]>,
  start = '',
): AsyncGenerator<(Entry | string)[]> {
  const childOf = (path: string): string => joinPath(folder, withinFolder(path, folder).split('/', 1).join());
  const folders = new Set<string>();
  for (let afterKey = start; ; ) {
    const page = await read({ folder, afterKey, limit: PAGE });
    yield page.flatMap((entry) => {
      const child = childOf(entry.path);
      if (folders.has(child)) return [];
      if (child !== entry.path || !('mediaType' in entry && entry.mediaType)) folders.add(child);
      return [child === entry.path ? entry : child];
    });
    const last = page[PAGE - 1];
    if (!last) return;
    afterKey = (childOf(last.path) !== last.path && keyAfterFolder(childOf(last.path))) || last.key;
  }
}

/** One page of a folder's own files and folders. Each step of the walk is one look-up, and it jumps over subfolders. */
export async function listFolder(
  catalog: Catalog,
  tree: TreeRef,
  folder: string,
  { cursor, limit }: PageRequest,
): Promise<Page<StoredEntry>> {
  const prefix = sql`${folder && `${folder}/`}::text`;
  const child = sql`(${prefix} || split_part(substr(path, length(${prefix}) + 1), '/', 1))`;
  const entryAfter = (key: SQL): SQL => sql`select *, path = ${child} as own,
      case when path = ${child} then key else ${keyPast(child)} end as passed
    from (${selectEntries(tree)} and key > ${key} and ${isBelow(folder)} order by key limit 1) entry`;
  const found = await rowsInIndexOrder<StoredEntry>(
    catalog,
    sql`with recursive walk as (
        select *, own::int as listed from (${entryAfter(sql`${cursor ? keyOfCursor(cursor) : ''}`)}) first
        union all select next.*, listed + next.own::int from walk, lateral (${entryAfter(sql`walk.passed`)}) next
        where listed <= ${limit})
      select key, path, mtime, sha256, url, size, "mediaType", executable, "contentPath" from walk where own order by listed`,
  );
  return pageOf(found, limit, ({ key }) => key);
}
