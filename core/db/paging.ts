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

export function positionOfCursor(cursor: string | undefined): number {
  return cursor ? Number(keyOfCursor(cursor, /^\d{1,15}$/)) : Number.MAX_SAFE_INTEGER;
}

/** Makes a page from a query that asked for one row more than the limit. */
export function pageOf<Row>(found: Row[], limit: number, keyOf: (row: Row) => string | number): Page<Row> {
  const last = found.length > limit ? found[limit - 1] : undefined;
  return { items: found.slice(0, limit), next: last ? Buffer.from(String(keyOf(last))).toString('base64url') : null };
}
