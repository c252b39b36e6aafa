import { boolean, index, json, pgTable, text } from 'drizzle-orm/pg-core';
import type { EventType, Subject } from '../../../model/people/events.js';
import { now, sequence } from './columns.js';

/** Append-only, which a trigger enforces. It has no foreign keys, because it outlives what it speaks of. */
export const events = pgTable(
  'events',
  {
    id: text().primaryKey(),
    position: sequence().notNull(),
    type: text().$type<EventType>().notNull(),
    time: now(),
    /** Null where the system acted by itself, or nobody was signed in. */
    actorId: text(),
    actorName: text(),
    subjectType: text().$type<Subject['type']>().notNull(),
    subjectId: text().notNull(),
    details: json().$type<object>().notNull(),
    external: boolean().notNull().default(false),
  },
  (table) => [
    index('events_position').on(table.position),
    index('events_subject').on(table.subjectType, table.subjectId, table.position),
    index('events_actor').on(table.actorId, table.position),
    index('events_type').on(table.type, table.position),
    index('events_time').on(table.time),
  ],
);
