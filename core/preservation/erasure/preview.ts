// Says in numbers and names what a selection comes to.

import { type SQL, sql } from 'drizzle-orm';
import { sha256Of } from '../../../lib/ids.js';
import { DEFAULT_VIEW } from '../../../model/objects/trees.js';
import { isAdministrator, type UserPrincipal } from '../../../model/people/roles.js';
import { INSTITUTION_VIEW } from '../../../model/publishing/publications.js';
import { type ErasurePreview, NAMED_IN_ERASURE, Remains, type SomePaths } from '../../../model/storage/erasures.js';
import { type Db, only, rows } from '../../db/connection.js';
import type { ObjectRow } from '../../people/access.js';
import { IS_ERASED, selectRemovedNamesakes } from './names.js';
import { relatedObjects } from './related.js';
import { isErasedIn } from './selection.js';
import { operationsHolding } from './temporary-copies.js';

/** `source` selects a column `path`. */
async function somePaths(tx: Db, source: SQL): Promise<SomePaths> {
  const found = await rows<{ path: string; count: number }>(
    tx,
    sql`select path, count(*) over () from (select distinct path from (${source}) chosen) paths
      order by path limit ${NAMED_IN_ERASURE}`,
  );
  return { count: found[0]?.count ?? 0, paths: found.map(({ path }) => path) };
}

/** Users see a snapshot's view for the institution too, so that counts as published. */
function snapshotsConcerned(tx: Db, object: string, whole: boolean): Promise<ErasurePreview['snapshots']> {
  const lost = sql`erased where ${isErasedIn(sql`version`, sql`snapshots.view`)} or ${isErasedIn(sql`version`, sql`${INSTITUTION_VIEW}::text`)}`;
  return rows(
    tx,
    sql`select number, pid, published_at is not null as published, (select count(distinct path) filter (where is_file) from ${lost}) as files
      from snapshots where object_id = ${object} and (${whole} or exists (select from ${lost})) order by number`,
  );
}

export async function previewSelection(
  tx: Db,
  user: UserPrincipal,
  { id, metadata, storedBytes }: ObjectRow,
  whole: boolean,
): Promise<ErasurePreview> {
  const kept = await somePaths(
    tx,
    sql`select path from entries join erased_contents using (sha256)
      where object_id = ${id} and view = ${DEFAULT_VIEW} and until is null and is_kept and not ${IS_ERASED}`,
  );
  const { bytes, versions, sum } = only(
    await rows<Pick<ErasurePreview, 'bytes' | 'versions'> & { sum: string }>(
      tx,
      sql`select (select coalesce(sum(size), 0)::bigint from erased_contents where not is_kept) as bytes,
        (select sum(hashtextextended(concat_ws(' ', view, since, key), 0))::text from erased) as sum,
        array(select distinct number from versions, (select distinct since, until from erased) erased
          where object_id = ${id} and since <= number and coalesce(until > number, true) order by number) as versions`,
    ),
  );
  const snapshots = await snapshotsConcerned(tx, id, whole);
  const published = snapshots.some((snapshot) => snapshot.published);
  return {
    object: id,
    title: metadata.title,
    whole,
    files: await somePaths(
      tx,
      sql`select path from erased where is_file and why <> 'made' and not exists (select from erased next
      where (next.view, coalesce(next.moved_from, next.path)) = (erased.view, erased.path) and next.since >= erased.until)`,
    ),
    earlierNames: await somePaths(tx, sql`select path from erased_names where round > 0`),
    copies: await somePaths(
      tx,
      sql`select path from erased where why = 'copy' except select path from erased where why in ('named', 'earlier')`,
    ),
    renamedAway: await somePaths(
      tx,
      sql`select path from entries where object_id = ${id} and not ${IS_ERASED} and (view, key) in (
        select view, key from entries where object_id = ${id}
          and (view, moved_from, since) in (select view, path, until from erased where why = 'named' and is_file))`,
    ),
    namesakes: await somePaths(tx, selectRemovedNamesakes(id)),
    kept: kept.paths,
    keptCount: kept.count,
    bytes: whole ? storedBytes : bytes,
    versions,
    snapshots,
    published,
    allowed: !published || isAdministrator(user),
    seal: sha256Of(JSON.stringify([id, whole, sum, snapshots])),
    stopped: (await operationsHolding(tx, id)).filter(({ done, resultStored }) => !done && !resultStored).length,
    ...(await relatedObjects(tx, user, id)),
  };
}

export function remainsOf(preview: ErasurePreview): Remains {
  return Remains.parse(preview);
}
