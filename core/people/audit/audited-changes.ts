import type { PgInsertValue, PgTable } from 'drizzle-orm/pg-core';
import type { Actor, Subject } from '../../../model/people/events.js';
import { type Catalog, type Db, transaction } from '../../db/connection.js';
import { type NewEvent, recordEvent } from './events.js';

/** Inserts a row and records its creation, unless it or a rival for its name is there already. Returns whether it did. */
export async function createOnce<Table extends PgTable>(
  tx: Db,
  table: Table,
  row: PgInsertValue<Table> & { id: string },
  { kind, ...event }: Pick<NewEvent, 'actor' | 'details'> & { kind: Subject['type'] },
): Promise<boolean> {
  const { rowCount } = await tx.insert(table).values(row).onConflictDoNothing();
  if (rowCount) await recordEvent(tx, { type: 'CREATION', subject: { type: kind, id: row.id }, ...event });
  return Boolean(rowCount);
}

/** `change` returns the rows that it touched. Only a change that touched any is an event. */
export function changeSetting(
  catalog: Catalog,
  actor: Actor,
  id: string,
  details: object,
  change: (tx: Db) => Promise<unknown[]>,
): Promise<void> {
  return transaction(catalog, async (tx) => {
    if ((await change(tx)).length === 0) return;
    await recordEvent(tx, { type: 'MODIFICATION', actor, subject: { type: 'setting', id }, details });
  });
}
