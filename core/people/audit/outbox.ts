// Events can commit out of the order of their positions, so a mark of how far a subscription has come would skip some.
// Instead each event gets a row for each subscription, which goes when the target has acknowledged it.

import { and, asc, eq, inArray, type SQL, sql } from 'drizzle-orm';
import type { PgUpdateSetSource } from 'drizzle-orm/pg-core';
import { newId } from '../../../lib/ids.js';
import { LOG_SUBSCRIPTION } from '../../../model/people/subscriptions.js';
import { type Db, fromNow } from '../../db/connection.js';
import { prepared } from '../../db/prepared.js';
import { outbox, subscriptions } from '../../db/schema/audit.js';
import { events } from '../../db/schema/events.js';

export type SubscriptionRow = typeof subscriptions.$inferSelect;
type EventRow = typeof events.$inferSelect;

export interface Delivery {
  turn: number;
  event: EventRow;
}

export async function addToOutbox(tx: Db, { id, type, external }: EventRow): Promise<void> {
  // The log is named outright, since the first events come before any worker has made its row.
  await prepared(
    tx,
    sql`insert into outbox (subscription_id, event_id)
    select id, ${id} from subscriptions where removed_at is null and (types is null or ${type} = any(types))
      and (external or not ${external})
    union select ${LOG_SUBSCRIPTION}, ${id}`,
  );
}

export async function subscribeLog(db: Db): Promise<void> {
  await db.insert(subscriptions).values({ id: LOG_SUBSCRIPTION, kind: 'log' }).onConflictDoNothing();
}

/** Leases each subscription that has events waiting, unless another worker has it or it pauses after a failure. */
export function claimSubscriptions(db: Db, leaseMs: number): Promise<SubscriptionRow[]> {
  const due = sql`select id from subscriptions waiting where due_at <= now()
    and (select min(turn) from outbox where subscription_id = waiting.id) is not null for update skip locked`;
  return db
    .update(subscriptions)
    .set({ lease: newId(), dueAt: fromNow(leaseMs) })
    .where(sql`id in (${due})`)
    .returning();
}

async function updateIfHeld(
  db: Db,
  { id, lease }: SubscriptionRow,
  change: PgUpdateSetSource<typeof subscriptions>,
): Promise<boolean> {
  const { rowCount } = await db.update(subscriptions).set(change).where(sql`id = ${id} and lease = ${lease}`);
  return rowCount === 1;
}

/** Renews the lease and returns what is next. That is nothing if the lease has been lost. */
export async function nextDeliveries(
  db: Db,
  held: SubscriptionRow,
  most: number,
  leaseMs: number,
): Promise<Delivery[]> {
  if (!(await updateIfHeld(db, held, { dueAt: fromNow(leaseMs) }))) return [];
  return db
    .select({ turn: outbox.turn, event: events })
    .from(outbox)
    .innerJoin(events, eq(events.id, outbox.eventId))
    .where(eq(outbox.subscriptionId, held.id))
    .orderBy(asc(outbox.turn))
    .limit(most);
}

function isAmong({ id }: SubscriptionRow, deliveries: Delivery[]): SQL | undefined {
  const turns = deliveries.map(({ turn }) => turn);
  return and(eq(outbox.subscriptionId, id), inArray(outbox.turn, turns));
}

export async function markDelivered(db: Db, held: SubscriptionRow, deliveries: Delivery[]): Promise<void> {
  await updateIfHeld(db, held, { failures: 0, deliveredAt: sql`now()` });
  await db.delete(outbox).where(isAmong(held, deliveries));
}

export async function moveToBack(db: Db, held: SubscriptionRow, deliveries: Delivery[]): Promise<void> {
  await db.execute(sql`update outbox set turn = default where ${isAmong(held, deliveries)}`);
}

export async function release(db: Db, held: SubscriptionRow): Promise<void> {
  await updateIfHeld(db, held, { lease: null, dueAt: sql`now()` });
}

/** Gives up the lease, for a pause that starts at a second and doubles with each failure in a row. */
export async function backOff(db: Db, held: SubscriptionRow, message: string, longestMs: number): Promise<void> {
  await updateIfHeld(db, held, {
    lease: null,
    dueAt: sql`least(now() + interval '1 second' * 2 ^ least(failures, 30), ${fromNow(longestMs)})`,
    failures: sql`failures + 1`,
    lastError: { time: new Date().toISOString(), message },
  });
}

export async function dropBacklog(db: Db, subscriptionId: string): Promise<void> {
  await db.delete(outbox).where(eq(outbox.subscriptionId, subscriptionId));
}
