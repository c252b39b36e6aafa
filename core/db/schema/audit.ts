import { boolean, date, index, integer, json, pgTable, primaryKey, text } from 'drizzle-orm/pg-core';
import type { EventType } from '../../../model/people/events.js';
import type { Subscription } from '../../../model/people/subscriptions.js';
import { now, quantity, sequence, time } from './columns.js';
import { operations } from './operations.js';

export const subscriptions = pgTable('subscriptions', {
  id: text().primaryKey(),
  position: sequence().notNull(),
  kind: text().$type<Subscription['kind']>().notNull(),
  /** With its password, if it has one. */
  url: text(),
  secret: text(),
  exchange: text(),
  /** Null for all. */
  types: text().array().$type<EventType[]>(),
  external: boolean().notNull().default(true),
  /** Names the run of deliveries that has claimed it. */
  lease: text(),
  /** No worker claims it before then: the end of a lease, or of the pause after a failure. */
  dueAt: now(),
  failures: integer().notNull().default(0),
  lastError: json().$type<Subscription['lastError']>(),
  deliveredAt: time(),
  createdAt: now(),
  removedAt: time(),
});

/** Events that await delivery. It has no foreign keys, so that nothing done to a subscription can hold up or fail a change. */
export const outbox = pgTable(
  'outbox',
  { subscriptionId: text().notNull(), turn: sequence().notNull(), eventId: text().notNull() },
  (table) => [primaryKey({ columns: [table.subscriptionId, table.turn] })],
);

/** It names no object and has no foreign keys, because a download stays counted whatever is removed later. */
export const downloadCounts = pgTable(
  'download_counts',
  {
    groupId: text().notNull(),
    unitId: text().notNull(),
    /** In UTC. */
    day: date().notNull(),
    downloads: quantity().notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.groupId, table.unitId, table.day] }),
    index('download_counts_unit').on(table.unitId, table.day),
  ],
);

/** The staged downloads that are in `downloadCounts`, so that a repeated request adds nothing. */
export const countedDownloads = pgTable('counted_downloads', {
  operationId: text()
    .primaryKey()
    .references(() => operations.id, { onDelete: 'cascade' }),
});
