import { eq, sql } from 'drizzle-orm';
import type { PgInsertValue, PgTable } from 'drizzle-orm/pg-core';
import { newId } from '../../../lib/ids.js';
import type { Actor, EventType, Subject } from '../../../model/people/events.js';
import { type Catalog, type Db, only, transaction } from '../../db/connection.js';
import { columnsOf, prepared } from '../../db/prepared.js';
import { events } from '../../db/schema/events.js';
import { addToOutbox } from './outbox.js';

export type EventRow = typeof events.$inferSelect;

const COLUMNS = columnsOf(events);

export interface NewEvent {
  type: EventType;
  /** Null where the system acts by itself. */
  actor: Actor | null;
  subject: Subject;
  details?: object;
  /** Reported by a client, not witnessed here. */
  external?: boolean;
  id?: string;
}

/** Call it in the transaction that makes the change. For an object, `logChange` does. */
export async function recordEvent(
  tx: Db,
  { id = newId(), actor, subject, details = {}, ...event }: NewEvent,
): Promise<EventRow> {
  const who = { actorId: actor?.id, actorName: actor?.name };
  const row = { id, ...event, ...who, subjectType: subject.type, subjectId: subject.id, details };
  const recorded = only(
    await prepared<EventRow>(tx, sql`${tx.insert(events).values(row).getSQL()} returning ${COLUMNS}`),
  );
  await addToOutbox(tx, recorded);
  return recorded;
}

export async function findEvent(db: Db, id: string): Promise<EventRow | undefined> {
  return (await db.select().from(events).where(eq(events.id, id)))[0];
}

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
