// What the routes for users, groups and units share.
import { asc, gt, type SQL } from 'drizzle-orm';
import type { PgColumn } from 'drizzle-orm/pg-core';
import { checkIfMatch, etagOfRecord } from '../core/db/etags.js';
import { keyOfCursor, type Page, type PageRequest, pageOf } from '../core/db/paging.js';
import type { ApiContext } from './context.js';

/** `editable` is the part of the record that an edit can collide with. */
export function withEtag<Shown extends object>(c: ApiContext, shown: Shown, editable: object = shown): Shown {
  c.header('etag', etagOfRecord(editable));
  return shown;
}

export function checkUnchanged(c: ApiContext, editable: object): void {
  checkIfMatch(c.req.header('if-match'), etagOfRecord(editable));
}

/** Pages through rows in the order in which they were made. */
export async function oldestFirst<Row extends { position: number }>(
  position: PgColumn,
  { cursor, limit }: PageRequest,
  find: (after: SQL, order: SQL, limit: number) => Promise<Row[]>,
): Promise<Page<Omit<Row, 'position'>>> {
  const after = gt(position, cursor ? Number(keyOfCursor(cursor, /^\d{1,15}$/)) : 0);
  const { items, next } = pageOf(await find(after, asc(position), limit + 1), limit, (row) => row.position);
  return { items: items.map(({ position: _, ...item }) => item), next };
}
