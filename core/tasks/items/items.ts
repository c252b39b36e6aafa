import { and, asc, eq, gt, type SQL, sql } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import { quote } from '../../../lib/paths.js';
import { type ItemCounts, NO_ITEMS, type Warning } from '../../../model/operations/operations.js';
import type { Checkpoint, TaskPlan } from '../../../model/plans.js';
import type { Item, ItemState } from '../../../model/tasks/items.js';
import { type Db, only, rows } from '../../db/connection.js';
import { keyOfCursor, type Page, type PageRequest, pageOf } from '../../db/paging.js';
import { prepared } from '../../db/prepared.js';
import { items, sharedFiles } from '../../db/schema/tasks.js';
import { isKind, type OperationRow, updateOperation, withOutcome } from '../../operations/operations.js';
import { checkFilters } from '../reuse.js';
import { checkEachMatches, digestOfItems, findItems } from './find-items.js';

const ROWS_AT_ONCE = 5000;

/** Held by whatever changes a task's inputs or items. */
export function lockOfTask(id: string): string {
  return `task ${id}`;
}

export function isItemOf(task: string, state?: ItemState): SQL {
  return sql`task_id = ${task} ${state ? sql`and state = ${state}` : sql``}`;
}

export function waitingOf({ total, reused, failed, running, made }: ItemCounts): number {
  return total - reused - failed - running - made;
}

export async function countItems(db: Db, task: string): Promise<ItemCounts> {
  const counts = (['reused', 'failed', 'running', 'made'] as const).map((state) =>
    sql.raw(`count(*) filter (where state = '${state}') as ${state}`),
  );
  return only(
    await prepared(db, sql`select count(*) as total, ${sql.join(counts, sql`, `)} from items where ${isItemOf(task)}`),
  );
}

export async function recordCounts(tx: Db, task: string): Promise<ItemCounts> {
  const counts = await countItems(tx, task);
  await updateOperation(tx, task, { outcome: withOutcome({ items: counts }) }, sql`not result_stored`);
  return counts;
}

/** A task without `each` is its own one item. */
export function itemCountsOf(row: OperationRow): ItemCounts {
  const { state, done, outcome, node, waitingFor } = row;
  if (isKind(row, 'task') && row.plan.recipe.each !== undefined) {
    const counts = outcome.items ?? NO_ITEMS;
    const made = state === 'SUCCESSFUL' ? counts.total - counts.reused : counts.made;
    return { ...counts, made, running: done ? 0 : counts.running };
  }
  const reused = Number(Boolean(outcome.reused));
  const [failed, made] = [Number(state === 'FAILED'), Number(state === 'SUCCESSFUL' && !reused)];
  return { total: 1, reused, failed, made, running: Number(!done && !reused && node !== null && !waitingFor) };
}

export async function forgetItems(db: Db, task: string, condition: SQL): Promise<void> {
  await db.delete(items).where(sql`${isItemOf(task)} and ${condition}`);
  await db.delete(sharedFiles).where(eq(sharedFiles.taskId, task));
}

/** Makes a task's rows anew. */
export async function addItems(
  tx: Db,
  task: string,
  { recipe }: TaskPlan,
): Promise<{ checkpoint: Checkpoint; warnings: Warning[] }> {
  const wanted = recipe.only;
  await checkFilters(tx, recipe.inputs);
  await forgetItems(tx, task, sql`true`);
  let sharesAny = false;
  const found = await findItems(tx, recipe, (paths) => {
    sharesAny = true;
    return tx.execute(sql`insert into shared_files select ${task}, unnest(${sql.param(paths)}::text[])`);
  });
  if (found.items.length === 0) {
    await checkEachMatches(tx, recipe);
    throw new WharfError('not-found', `All that matches ${quote(recipe.each ?? '')} is shared, so there is no item.`);
  }
  const unknown = wanted?.find((path) => !found.items.some((item) => item.path === path));
  if (unknown) throw new WharfError('not-found', `There is no item ${quote(unknown)}.`);
  if (wanted) found.items = found.items.filter(({ path }) => wanted.includes(path));
  for (let start = 0; start < found.items.length; start += ROWS_AT_ONCE) {
    const some = found.items.slice(start, start + ROWS_AT_ONCE);
    const column = (name: keyof (typeof some)[number]) => sql.param(some.map((item) => item[name]));
    await tx.execute(sql`insert into items (task_id, path, is_folder, digest, number)
      select ${task}, path, is_folder, digest, rank + ${start}
      from unnest(${column('path')}::text[], ${column('isFolder')}::boolean[], ${column('digest')}::text[])
        with ordinality given (path, is_folder, digest, rank)`);
  }
  const message = `No file outside the items matches ${recipe.shared?.map(quote).join(' or ')}, so they share nothing.`;
  return {
    checkpoint: { hasItems: true, treeDigest: digestOfItems(found), sharedDigest: found.sharedDigest },
    warnings: recipe.shared?.length && !sharesAny ? [{ code: 'nothing-shared', message }] : [],
  };
}

export async function listItems(
  db: Db,
  task: string,
  { cursor, limit, state, path }: PageRequest & { state?: ItemState; path?: string },
): Promise<Page<Item>> {
  const { number, exitCode, error } = items;
  const after = cursor ? Number(keyOfCursor(cursor, /^\d{1,9}$/)) : 0;
  const found = await db
    .select({ number, path: items.path, state: items.state, exitCode, error })
    .from(items)
    .where(and(isItemOf(task, state), gt(number, after), path ? eq(items.path, path.replace(/\/$/, '')) : undefined))
    .orderBy(asc(number))
    .limit(limit + 1);
  return pageOf(found, limit, (item) => item.number);
}

export async function readItemLog(db: Db, task: string, number: number): Promise<Buffer> {
  const query = sql`select log from items where ${isItemOf(task)} and number = ${number}`;
  const [item] =
    Number.isInteger(number) && number <= 2 ** 30 && number > 0 ? await rows<{ log: Buffer | null }>(db, query) : [];
  if (!item) throw new WharfError('not-found', `Task ${task} has no such item.`);
  return item.log ?? Buffer.alloc(0);
}
