import { sql } from 'drizzle-orm';
import { index, integer, json, pgTable, primaryKey, text } from 'drizzle-orm/pg-core';
import type { AnnotationKind, Annotations } from '../../../model/objects/annotations.js';
import { key, now } from './columns.js';
import { objects } from './objects.js';
import { users } from './people.js';

const objectId = () =>
  text()
    .notNull()
    .references(() => objects.id, { onDelete: 'cascade' });

export const revisions = pgTable(
  'revisions',
  {
    objectId: objectId(),
    number: integer().notNull(),
    /** What it set, as in the object's log. */
    change: json().$type<object>().notNull(),
    createdBy: text()
      .notNull()
      .references(() => users.id),
    createdAt: now(),
  },
  (table) => [primaryKey({ columns: [table.objectId, table.number] })],
);

/** One row serves the revisions from `since` up to, but not including, `until`. */
export const annotations = pgTable(
  'annotations',
  {
    objectId: objectId(),
    kind: text().$type<AnnotationKind>().notNull(),
    /** `keyOfPath` of the name. */
    key: key().notNull(),
    since: integer().notNull(),
    until: integer(),
    name: text().notNull(),
    value: json().$type<Annotations[AnnotationKind]>().notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.objectId, table.kind, table.key, table.since] }),
    index('annotations_members').on(table.objectId).where(sql`${table.kind} = 'members'`),
    index('annotations_relations').on(sql`(${table.value} ->> 'object')`).where(sql`${table.kind} = 'relation'`),
  ],
);
