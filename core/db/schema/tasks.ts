import { index, integer, json, pgTable, primaryKey, text } from 'drizzle-orm/pg-core';
import type { Provenance } from '../../../model/objects/objects.js';
import type { EnvironmentSettings, Property } from '../../../model/tasks/environments.js';
import type { Pipeline } from '../../../model/tasks/pipelines.js';
import { key, now, quantity, sequence } from './columns.js';
import { objects } from './objects.js';
import { groups, users } from './people.js';

export const properties = pgTable('properties', {
  name: key().primaryKey(),
  fields: json().$type<Omit<Property, 'name'>>().notNull(),
});

export const environments = pgTable('environments', {
  name: text().primaryKey(),
  position: sequence().notNull(),
  settings: json().$type<Omit<EnvironmentSettings, 'name'>>().notNull(),
});

export const nodes = pgTable(
  'nodes',
  {
    environment: text()
      .notNull()
      .references(() => environments.name, { onDelete: 'cascade' }),
    name: text().notNull(),
    seenAt: now(),
    /** Since when it has checked in without a gap. */
    steadySince: now(),
    problem: text(),
  },
  (table) => [primaryKey({ columns: [table.environment, table.name] })],
);

/** A task's output: version 1 of a new object, or a view of one of its inputs. */
export const derivations = pgTable(
  'derivations',
  {
    objectId: text()
      .notNull()
      .references(() => objects.id, { onDelete: 'cascade' }),
    view: text().notNull(),
    version: integer().notNull(),
    /** That of its event, which the log keeps. */
    position: quantity().notNull(),
    /** The version in which the view was changed again. */
    until: integer(),
    provenance: json().$type<Provenance>().notNull(),
    /** The ids of the inputs' objects. */
    inputs: text().array().notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.objectId, table.view, table.version] }),
    index('derivations_inputs').using('gin', table.inputs),
    index('derivations_position').on(table.position),
  ],
);

export const taskRules = pgTable(
  'task_rules',
  {
    id: text().primaryKey(),
    position: sequence().notNull(),
    groupId: text()
      .notNull()
      .references(() => groups.id),
    ownerId: text()
      .notNull()
      .references(() => users.id),
    pattern: text().notNull(),
    pipeline: json().$type<Pipeline>().notNull(),
    lastError: text(),
  },
  (table) => [index('task_rules_group').on(table.groupId)],
);
