import { asc, desc, gt, lt, type SQL } from 'drizzle-orm';
import type { PgColumn } from 'drizzle-orm/pg-core';
import { WharfError } from '../../lib/errors.js';

export interface PageRequest {
  cursor?: string;
  limit: number;
}

export interface Page<Item> {
  items: Item[];
  next: string | null;
}

/** The key after which a page starts. */
export function keyOfCursor(cursor: string, form = /^[^\0]+$/): string {
  const key = Buffer.from(cursor, 'base64url').toString();
  if (Buffer.from(key).toString('base64url') === cursor && form.test(key)) return key;
  throw new WharfError('invalid-request', 'cursor: must be the `next` of an earlier page of this list.');
}

export function positionOfCursor(cursor: string | undefined, start = Number.MAX_SAFE_INTEGER): number {
  return cursor ? Number(keyOfCursor(cursor, /^\d{1,15}$/)) : start;
}

/** Makes a page from a query that asked for one row more than the limit. */
export function pageOf<Row>(found: Row[], limit: number, keyOf: (row: Row) => string | number): Page<Row> {
  const last = found.length > limit ? found[limit - 1] : undefined;
  return { items: found.slice(0, limit), next: last ? Buffer.from(String(keyOf(last))).toString('base64url') : null };
}

/** Starts the query of a list, given the condition that a row lies beyond the cursor. */
type Selection<Row> = (isAhead: SQL) => { orderBy(order: SQL): { limit(most: number): Promise<Row[]> } };

/** Pages through rows in the order in which they were made. */
export async function oldestFirst<Row extends { position: number }>(
  position: PgColumn,
  { cursor, limit }: PageRequest,
  select: Selection<Row>,
): Promise<Page<Omit<Row, 'position'>>> {
  const query = select(gt(position, positionOfCursor(cursor, 0))).orderBy(asc(position));
  const { items, next } = pageOf(await query.limit(limit + 1), limit, (row) => row.position);
  return { items: items.map(({ position: _, ...item }) => item), next };
}

export async function newestFirst<Row extends { position: number }, Item>(
  position: PgColumn,
  { cursor, limit }: PageRequest,
  present: (row: Row) => Item,
  select: Selection<Row>,
): Promise<Page<Item>> {
  const query = select(lt(position, positionOfCursor(cursor))).orderBy(desc(position));
  const { items, next } = pageOf(await query.limit(limit + 1), limit, (row) => row.position);
  return { items: items.map(present), next };
}
