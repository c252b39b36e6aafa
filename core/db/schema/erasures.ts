import { index, integer, json, pgTable, text } from 'drizzle-orm/pg-core';
import type { Repetition } from '../../../model/storage/erasures.js';
import { now, quantity } from './columns.js';

/** It has no foreign keys, since it outlives its object, and a rebuild needs it before any object. */
export const erasures = pgTable(
  'erasures',
  {
    /** That of its operation. */
    id: text().primaryKey(),
    objectId: text().notNull(),
    reason: text().notNull(),
    files: quantity().notNull(),
    /** How many files each snapshot has lost, by its number. Of a whole object, only those that everyone could see. */
    snapshots: json().$type<Record<string, number>>().notNull(),
    erasedAt: now(),
    // The rest is null where the whole object went.
    /** Its entry in the object's log. */
    logNumber: integer(),
    /** The head at the time, and the digest that its inventory has had since. A copy without that is from before. */
    version: integer(),
    inventoryDigest: text(),
    /** The log does not have it. */
    repetition: json().$type<Repetition>(),
  },
  (table) => [index('erasures_object').on(table.objectId)],
);
