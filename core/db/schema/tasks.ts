import { sql } from 'drizzle-orm';
import { boolean, index, integer, json, jsonb, pgTable, primaryKey, text } from 'drizzle-orm/pg-core';
import type { Provenance } from '../../../model/objects/objects.js';
import type { Fault } from '../../../model/operations/operations.js';
import type { EnvironmentSettings, Property } from '../../../model/tasks/environments.js';
import type { ItemState } from '../../../model/tasks/items.js';
import type { Pipeline } from '../../../model/tasks/pipelines.js';
import { bytes, key, now, quantity, sequence } from './columns.js';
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
    /** How it enforces each limit, as it has last said. */
    enforces: json().$type<Record<string, string>>(),
  },
  (table) => [primaryKey({ columns: [table.environment, table.name] })],
);

/** It has no foreign key, since a rebuild loads the registry before the objects. */
export const retiredApps = pgTable('retired_apps', {
  objectId: text().primaryKey(),
  reason: text(),
  retiredAt: now(),
});

/** Whether the row of `derivations` in scope is a step's intermediate result. */
export const IS_INTERMEDIATE = sql`(provenance ->> 'intermediate') = 'true'`;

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
    index('derivations_intermediate').on(table.objectId).where(IS_INTERMEDIATE),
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
    /** The registered pipeline that it runs, as NAME or NAME@VERSION. `pipeline` is what that was when it was added. */
    registered: text(),
    parameters: json().$type<Record<string, string>>(),
    lastError: text(),
  },
  (table) => [index('task_rules_group').on(table.groupId)],
);

export const pipelines = pgTable(
  'pipelines',
  {
    name: key().notNull(),
    version: key().notNull(),
    position: sequence().notNull(),
    definition: json().$type<Pipeline>().notNull(),
    registeredBy: text()
      .notNull()
      .references(() => users.id),
    createdAt: now(),
  },
  (table) => [primaryKey({ columns: [table.name, table.version] })],
);

// The next two tables have no foreign keys, which would be checked row by row.

/** A folder or file for which a task runs its app. */
export const items = pgTable(
  'items',
  {
    taskId: key().notNull(),
    /** In the order of the paths, from 1. */
    number: integer().notNull(),
    path: key().notNull(),
    isFolder: boolean().notNull(),
    /** Of its own files. Null with references. */
    digest: key(),
    /** Equal for items that must give the same output. */
    reuseKey: key(),
    state: text().$type<ItemState>().notNull().default('waiting'),
    /** The task that runs it, or has. */
    carrierId: text(),
    /** For a reused one: the object whose first version has its output. Null where that is in the task's staging area. */
    sourceId: text(),
    exitCode: integer(),
    error: jsonb().$type<Fault>(),
    /** The end of what the app has printed. */
    log: bytes(),
  },
  (table) => [
    primaryKey({ columns: [table.taskId, table.number] }),
    index('items_state').on(table.taskId, table.state, table.number),
    index('items_reuse').on(table.reuseKey, table.taskId).where(sql`${table.reuseKey} is not null`),
  ],
);

/** What every item of an unfinished task sees. */
export const sharedFiles = pgTable('shared_files', { taskId: key().notNull(), path: key().notNull() }, (table) => [
  index('shared_files_task').on(table.taskId),
]);
