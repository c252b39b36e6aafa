import { type SQL, sql } from 'drizzle-orm';
import { DEFAULT_VIEW, type TreeRef } from '../../../model/objects/trees.js';
import type { Recipe } from '../../../model/operations/recipes.js';
import type { UserPrincipal } from '../../../model/people/roles.js';
import { type Db, rows } from '../../db/connection.js';
import { readableTrees } from '../../people/access.js';
import { isReusable, keyOfWork } from '../reuse.js';
import { isItemOf } from './items.js';

/** Enough to find the last run, which usually has nearly all the rest too. */
const SAMPLE = 100;

export async function giveKeys(tx: Db, task: string, recipe: Recipe, sharedDigest: string): Promise<void> {
  const common = keyOfWork(recipe, `shared ${sharedDigest}`);
  await tx.execute(sql`update items set reuse_key = encode(sha256(convert_to(${common} || digest, 'UTF8')), 'hex')
    where ${isItemOf(task)} and reuse_key is null`);
}

/** Selects the other tasks that have an item equal to one that waits. */
function selectKin(task: string, most: number | null): SQL {
  return sql`select distinct other.task_id collate "default"
    from (select reuse_key from items where ${isItemOf(task, 'waiting')} limit ${most}) own,
      lateral (select task_id from items where reuse_key = own.reuse_key and task_id <> ${task} offset 0) other`;
}

/**
 * Selects those of some tasks' items that are equal to the row `own`. Only the index of keys can serve this range. With a plain
 * comparison the planner, which knows nothing of a new task, might read all of that one's rows for each item.
 */
function selectEqual(tasks: string[]): SQL {
  const sorted = tasks.toSorted();
  return sql`select * from (select task_id, state, source_id from items where reuse_key = own.reuse_key
      and (reuse_key, task_id) >= (own.reuse_key, ${sorted[0]}) and (reuse_key, task_id) <= (own.reuse_key, ${sorted.at(-1)}) offset 0) equal
    where task_id = any(${sql.param(tasks)}::text[])`;
}

/** The newest first. */
async function resultsOfKin(tx: Db, reader: UserPrincipal, kin: SQL): Promise<(TreeRef & { task: string })[]> {
  const results = await rows<TreeRef & { task: string }>(
    tx,
    sql`select operations.id as task, object_id as object, version, ${DEFAULT_VIEW}::text as view
      from operations join objects on objects.id = object_id
      where operations.id = any(array(${kin})) and result_stored and plan ->> 'outputView' is null
        and plan -> 'reproduces' is null and ${isReusable(reader)}
      order by operations.position desc`,
  );
  return results.length > 0 ? readableTrees(tx, reader, results) : [];
}

/** Marks the waiting items whose output is in a result that the reader may read. */
export async function reuseStored(tx: Db, task: string, reader: UserPrincipal): Promise<void> {
  for (const most of [SAMPLE, null]) {
    const results = (await resultsOfKin(tx, reader, selectKin(task, most))).slice(0, most ? 1 : undefined);
    if (results.length === 0) continue;
    const tasks = results.map((result) => result.task);
    const rank = sql`(select min(array_position(${sql.param(tasks)}::text[], task_id)) from (${selectEqual(tasks)}) found)`;
    await tx.execute(sql`update items own set state = 'reused', source_id = (${sql.param(results.map(({ object }) => object))}::text[])[${rank}]
      where ${isItemOf(task, 'waiting')} and ${rank} is not null`);
  }
}

/** Whether the row of `items` in scope has its output in its task's staging area. */
export const IS_STAGED = sql`(state = 'made' or state = 'reused' and source_id is null)`;

/** The user's tasks that have failed or were cancelled, and still keep the outputs of some equal items. */
export async function stoppedKin(tx: Db, task: string, { id }: UserPrincipal): Promise<string[]> {
  const query = sql`select id from operations where id = any(array(${selectKin(task, null)})) and owner_id = ${id}
    and done and not result_stored and expires_at > now() and plan -> 'reproduces' is null order by position desc`;
  return (await rows<{ id: string }>(tx, query)).map((row) => row.id);
}

/** Marks the waiting items that such a task has finished, and returns their paths. */
export async function reuseKept(tx: Db, task: string, stopped: string): Promise<string[]> {
  const query = sql`update items own set state = 'reused' where ${isItemOf(task, 'waiting')}
    and (select true from (${selectEqual([stopped])}) found where ${IS_STAGED} limit 1) returning path`;
  return (await rows<{ path: string }>(tx, query)).map(({ path }) => path);
}
