import { sql } from 'drizzle-orm';
import { boolean, index, integer, pgTable, primaryKey, text } from 'drizzle-orm/pg-core';
import type { ProblemKind } from '../../../model/storage/storage.js';
import { now, sequence, time } from './columns.js';
import { operations } from './operations.js';

/** The replicas that have been set up. One that is here is never made anew, since its disk may only be unmounted. */
export const replicas = pgTable('replicas', {
  address: text().primaryKey(),
  /** False once it is no longer configured. */
  active: boolean().notNull().default(true),
  /** Why it could not be reached when it was last tried. */
  problem: text(),
  createdAt: now(),
});

/** An object in one store. It has no foreign key, because it also stands for a purge that a replica has yet to hear of. */
export const copies = pgTable(
  'copies',
  {
    objectId: text().notNull(),
    /** A replica's address, or `online`. */
    store: text().notNull(),
    /** How far a replica has been brought. */
    version: integer().notNull().default(0),
    logNumber: integer().notNull().default(0),
    /** Set while a replica lags. It is the copy's place in its line. */
    dueAt: time(),
    /** More than 0 once a try has failed since the last change. Temporal counts the further ones. */
    failures: integer().notNull().default(0),
    damaged: boolean().notNull().default(false),
    /** When a repair was last asked for, or has last failed. */
    reportedAt: time(),
    // The rest stands for the whole object, and is set in its online row.
    /** Some file has no good copy at all. */
    lost: boolean().notNull().default(false),
    /** When all of its copies were last read whole. */
    checkedAt: time(),
    /** When it was made, or a verification last took it up. */
    turnAt: now(),
  },
  (table) => [
    primaryKey({ columns: [table.objectId, table.store] }),
    index('copies_due').on(table.store, table.dueAt).where(sql`${table.dueAt} is not null`),
    index('copies_turn').on(table.turnAt).where(sql`${table.store} = 'online'`),
    index('copies_checked').on(table.checkedAt).where(sql`${table.store} = 'online'`),
    index('copies_lost').on(table.objectId).where(sql`${table.lost}`),
    index('copies_damaged').on(table.objectId).where(sql`${table.damaged}`),
  ],
);

/** What a verification has found. */
export const problems = pgTable(
  'problems',
  {
    operationId: text()
      .notNull()
      .references(() => operations.id, { onDelete: 'cascade' }),
    position: sequence().notNull(),
    objectId: text(),
    store: text(),
    path: text(),
    kind: text().$type<ProblemKind>().notNull(),
    /** False while it is only a suspicion, which REPAIR has yet to deal with. */
    settled: boolean().notNull(),
    repaired: boolean().notNull().default(false),
    message: text(),
    quarantined: text(),
  },
  (table) => [
    primaryKey({ columns: [table.operationId, table.position] }),
    index('problems_object').on(table.operationId, table.objectId),
    index('problems_unsettled').on(table.operationId, table.position).where(sql`not ${table.settled}`),
  ],
);
