import { index, integer, json, pgTable, text } from 'drizzle-orm/pg-core';
import type { ErasedName } from '../../../model/objects/erasures.js';
import { now, quantity } from './columns.js';

/** It has no foreign keys, since it outlives its object, and a rebuild needs it before any object. */
export const erasures = pgTable(
  'erasures',
  {
    /** That of its operation. */
    id: text().primaryKey(),
    objectId: text().notNull(),
    reason: text().notNull(),
    /** Its entry in the object's log. A copy without that entry is from before. Null where the whole object went. */
    logNumber: integer(),
    /** How many files each snapshot has lost, by its number. */
    snapshots: json().$type<Record<string, number>>().notNull(),
    files: quantity().notNull(),
    /** What it takes to do it again, should only a copy from before be left. */
    repeat: json().$type<{ names: ErasedName[]; identical: boolean }>(),
    erasedAt: now(),
  },
  (table) => [index('erasures_object').on(table.objectId)],
);
