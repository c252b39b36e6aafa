import { sql } from 'drizzle-orm';
import { index, integer, json, pgTable, text, uniqueIndex } from 'drizzle-orm/pg-core';
import type { DocumentMediaType } from '../../../model/objects/annotations.js';
import type { SchemaFile } from '../../../model/objects/schemas.js';
import type { Person } from '../../../model/objects/studies.js';
import { now, sequence } from './columns.js';
import { groups, users } from './people.js';

const described = () => ({
  id: text().primaryKey(),
  position: sequence().notNull(),
  title: text().notNull(),
  notes: text(),
  startDate: text(),
  endDate: text(),
  people: json().$type<Person[]>().notNull().default([]),
  unitIds: json().$type<string[]>().notNull().default([]),
  revision: integer().notNull().default(0),
  createdAt: now(),
});

export const studies = pgTable(
  'studies',
  {
    ...described(),
    groupId: text()
      .notNull()
      .references(() => groups.id),
    managerId: text()
      .notNull()
      .references(() => users.id),
    legalNote: text(),
  },
  (table) => [index('studies_group').on(table.groupId), index('studies_position').on(table.position)],
);

export const investigations = pgTable(
  'investigations',
  {
    ...described(),
    studyId: text()
      .notNull()
      .references(() => studies.id),
    requiredSchemas: json().$type<string[]>().notNull().default([]),
  },
  (table) => [index('investigations_study').on(table.studyId, table.position)],
);

/** Never changed or removed, so a document that was valid stays so. */
export const contentSchemas = pgTable(
  'content_schemas',
  {
    id: text().primaryKey(),
    position: sequence().notNull(),
    name: text().notNull(),
    description: text(),
    mediaType: text().$type<DocumentMediaType>().notNull(),
    files: json().$type<SchemaFile[]>().notNull(),
    createdAt: now(),
  },
  (table) => [uniqueIndex('content_schemas_name').on(sql`lower(${table.name})`)],
);
