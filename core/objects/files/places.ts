import { sql } from 'drizzle-orm';
import type { TreeRef } from '../../../model/objects/trees.js';
import type { Catalog } from '../../db/connection.js';
import { liesAtOrBelow } from './path-sql.js';
import { rowsInIndexOrder, type StoredEntry, selectEntries } from './trees.js';

const PAGE = 2000;

/** The entries at and below some paths of a tree, place by place. `place` is the index of the path. */
export async function* walkPlaces(
  catalog: Catalog,
  tree: TreeRef,
  paths: string[],
): AsyncGenerator<(StoredEntry & { place: number })[]> {
  for (let [first, afterKey] = [0, '']; first < paths.length; ) {
    const page = await rowsInIndexOrder<StoredEntry & { place: number }>(
      catalog,
      sql`select chosen.*, rank + ${first - 1} as place
        from unnest(${sql.param(paths.slice(first))}::text[]) with ordinality wanted (spot, rank),
          lateral (${selectEntries(tree)} and ${liesAtOrBelow(sql`spot`)}
            and key > case when rank = 1 then ${afterKey} else '' end order by key limit ${PAGE}) chosen
        order by rank, key limit ${PAGE}`,
    );
    if (page.length > 0) yield page;
    const last = page[PAGE - 1];
    [first, afterKey] = last ? [last.place, last.key] : [paths.length, ''];
  }
}
