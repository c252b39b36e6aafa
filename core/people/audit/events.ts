import { eq, sql } from 'drizzle-orm';
import { newId } from '../../../lib/ids.js';
import type { Actor, EventType, Subject } from '../../../model/people/events.js';
import { type Db, only } from '../../db/connection.js';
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

/** Lets one transaction change events. Others never see the trigger off. */
export async function despiteAppendOnly(tx: Db, change: () => Promise<unknown>): Promise<void> {
  await tx.execute(sql`alter table events disable trigger append_only`);
  await change();
  await tx.execute(sql`alter table events enable trigger append_only`);
}
