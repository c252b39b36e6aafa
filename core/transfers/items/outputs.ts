// Until they are gathered, the outputs of a task's items are staged entries of that task, each below its item's path.
// Their staged blobs are batches, which are only ever copied from, so several staging areas may link to one.

import { type SQL, sql } from 'drizzle-orm';
import { exists, linkOrCopy, syncPath } from '../../../lib/files/files.js';
import { nameOf } from '../../../lib/paths.js';
import { type Db, rows } from '../../db/connection.js';
import { liesAtOrBelow, nameIn } from '../../objects/files/path-sql.js';
import type { Home } from '../../settings/home.js';
import { isItemOf } from '../../tasks/items/items.js';
import { IS_STAGED } from '../../tasks/items/reuse-items.js';
import { StagingArea } from '../staging-area.js';

/** Whether the row of `staged_entries` in scope is part of the output of one of the items whose paths are selected. */
export function isOutputOf(task: string, paths: SQL): SQL {
  return sql`ctid = any(array(select output.ctid from (${paths}) chosen (item),
    lateral (select ctid from staged_entries where operation_id = ${task} and ${liesAtOrBelow(sql`item`)} offset 0) output))`;
}

export async function dropOutputs(tx: Db, task: string, items: SQL): Promise<void> {
  const paths = sql`select path from items where ${isItemOf(task)} and ${items}`;
  await tx.execute(sql`delete from staged_entries where ${isOutputOf(task, paths)}`);
}

/** Has some items run anew. Returns how many there are. */
export async function putBack(tx: Db, task: string, items: SQL): Promise<number> {
  await dropOutputs(tx, task, items);
  const { rowCount } = await tx.execute(sql`update items
    set state = 'waiting', carrier_id = null, source_id = null, exit_code = null, error = null, log = null
    where ${isItemOf(task)} and ${items}`);
  return rowCount ?? 0;
}

async function blobsOf(db: Db, condition: SQL): Promise<string[]> {
  const query = sql`select distinct blob from staged_entries where ${condition} and blob is not null`;
  return (await rows<{ blob: string }>(db, query)).map(({ blob }) => blob);
}

/** Gives another operation those of a task's outputs that meet a condition, with their blobs in one of its folders. */
export async function shareOutputs(
  tx: Db,
  home: Home,
  from: { task: string; condition: SQL },
  to: { id: string; view: string; folder: string },
): Promise<void> {
  const [source, target] = [new StagingArea(home, from.task), new StagingArea(home, to.id)];
  const isChosen = sql`operation_id = ${from.task} and ${from.condition}`;
  await target.create(to.folder);
  for (const blob of await blobsOf(tx, isChosen))
    await linkOrCopy(source.blob(blob), target.blob(`${to.folder}/${nameOf(blob)}`));
  await syncPath(target.blob(to.folder));
  const kept = sql`type, key, path, fold, sha256, size, media_type, mtime, executable, start`;
  await tx.execute(sql`insert into staged_entries (operation_id, view, blob, ${kept})
    select ${to.id}, ${to.view}, ${`${to.folder}/`} || ${nameIn(sql`blob`)}, ${kept} from staged_entries where ${isChosen} order by position`);
}

/** The earlier results that items were to be reused from, and that have been deleted or erased from since. */
export async function lostSources(db: Db, task: string): Promise<string[]> {
  const query = sql`select id from unnest(array(select distinct source_id from items where ${isItemOf(task, 'reused')})) used (id)
    where id is not null and (not exists (select from objects where id = used.id and deleted_at is null)
      or exists (select from erasures where object_id = used.id))`;
  return (await rows<{ id: string }>(db, query)).map(({ id }) => id);
}

/** Besides those, a restored catalog may know of blobs that have gone. */
export async function putBackLost(tx: Db, home: Home, task: string): Promise<number> {
  const lost = await lostSources(tx, task);
  const hasLostSource = sql`source_id = any(${sql.param(lost)}::text[])`;
  const area = new StagingArea(home, task);
  for (const blob of await blobsOf(tx, sql`operation_id = ${task}`))
    if (!(await exists(area.blob(blob)))) return putBack(tx, task, sql`(${IS_STAGED} or ${hasLostSource})`);
  return lost.length > 0 ? putBack(tx, task, hasLostSource) : 0;
}
