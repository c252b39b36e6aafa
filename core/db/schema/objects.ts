import { sql } from 'drizzle-orm';
import {
  boolean,
  check,
  index,
  integer,
  json,
  pgTable,
  primaryKey,
  text,
  unique,
  uniqueIndex,
} from 'drizzle-orm/pg-core';
import type { ImportedVersion } from '../../../model/objects/imports.js';
import type { Metadata } from '../../../model/objects/metadata.js';
import type { OBJECT_STATES, Provenance } from '../../../model/objects/objects.js';
import type { Totals } from '../../../model/objects/trees.js';
import type { ViewDefinition } from '../../../model/objects/views.js';
import type { Resources } from '../../../model/operations/recipes.js';
import type { DeclaredParameter } from '../../../model/tasks/parameters.js';
import { key, now, quantity, sequence, time } from './columns.js';
import { groups, role, units, users } from './people.js';

export const objects = pgTable(
  'objects',
  {
    id: text().primaryKey(),
    position: sequence().notNull(),
    kind: text().$type<'data' | 'app'>().notNull(),
    groupId: text()
      .notNull()
      .references(() => groups.id),
    state: text().$type<(typeof OBJECT_STATES)[number]>().notNull().default('open'),
    /** The newest version that is in the archive. Nothing above it is shown, and nothing of an object at 0. */
    head: integer().notNull().default(0),
    /** Its group's unit when it was made. It has its name and its quota there, even if a personal group moves on. */
    unitId: text()
      .notNull()
      .references(() => units.id),
    /** The OCFL storage root that it is in. Null for the home's archive. */
    storageRoot: text(),
    name: text(),
    investigationId: text(),
    /** As of its newest revision. */
    metadata: json().$type<Metadata>().notNull(),
    revision: integer().notNull().default(0),
    /** Of its distinct deposited contents. It counts against the unit's quota until the object is purged. */
    storedBytes: quantity().notNull().default(0),
    createdAt: now(),
    /** The publication that has locked or closed it, and that opens it again if it fails. */
    closingBy: text(),
    reviewComment: text(),
    /** The version in which its public view was made from the default one, by rewriting links. */
    linksRewrittenIn: integer(),
    deletedAt: time(),
    /** Set while it is deleted. */
    purgeAt: time(),
  },
  (table) => [
    index('objects_position').on(table.position),
    index('objects_group').on(table.groupId, table.position),
    index('objects_unit').on(table.unitId, table.position),
    index('objects_investigation').on(table.investigationId).where(sql`${table.investigationId} is not null`),
    index('objects_closing').on(table.closingBy).where(sql`${table.closingBy} is not null`),
    index('objects_deleted').on(table.purgeAt).where(sql`${table.purgeAt} is not null`),
    uniqueIndex('objects_name').on(table.unitId, sql`lower(${table.name})`),
  ],
);

const objectId = () =>
  text()
    .notNull()
    .references(() => objects.id, { onDelete: 'cascade' });

export const versions = pgTable(
  'versions',
  {
    objectId: objectId(),
    number: integer().notNull(),
    operationId: text().notNull(),
    metadata: json().$type<Metadata>().notNull(),
    /** The revision that `metadata` is of, and with it the annotations. */
    revision: integer().notNull(),
    provenance: json().$type<Provenance>(),
    /** The version of another system's object that it was made from. */
    imported: json().$type<ImportedVersion>(),
    views: json().$type<Record<string, Totals>>().notNull(),
    /** How the views that this version has made of the object's own files were made, by name. */
    viewRules: json().$type<Record<string, ViewDefinition>>(),
    /** What its author said of it. */
    message: text(),
    /** The version whose files it has brought back. */
    revertedTo: integer(),
    inventoryDigest: text().notNull(),
    /** Names the finished version's folder until it has been moved into the archive. */
    pendingFolder: text(),
    createdBy: text()
      .notNull()
      .references(() => users.id),
    createdAt: now(),
  },
  (table) => [
    primaryKey({ columns: [table.objectId, table.number] }),
    unique('versions_operation').on(table.operationId, table.objectId),
    index('versions_imported').using('hash', sql`(${table.imported} ->> 'id')`).where(sql`${table.number} = 1`),
    index('versions_pending').on(table.objectId).where(sql`${table.pendingFolder} is not null`),
  ],
);

// The next three tables take a row for each file. They have no foreign keys, which would be checked row by row.

/** Files and folders. One row serves the versions from `since` up to, but not including, `until`. */
export const entries = pgTable(
  'entries',
  {
    objectId: key().notNull(),
    view: key().notNull(),
    key: key().notNull(),
    since: integer().notNull(),
    until: integer(),
    path: key().notNull(),
    /** As in a staged entry. Null for the archive's own files. */
    fold: quantity(),
    /** Null for a folder, and for a file that lives at `url`. */
    sha256: key(),
    url: text(),
    size: quantity().notNull(),
    mediaType: text(),
    mtime: text(),
    executable: boolean().notNull(),
    /** Its path in the version before `since`, if it was moved then. */
    movedFrom: key(),
  },
  (table) => [
    primaryKey({ columns: [table.objectId, table.view, table.key, table.since] }),
    index('entries_moved')
      .on(table.objectId, sql`hashtextextended(${table.movedFrom}, 0)`)
      .where(sql`${table.movedFrom} is not null`),
  ],
);

/** An object's OCFL manifest. */
export const contents = pgTable(
  'contents',
  {
    objectId: key().notNull(),
    sha256: key().notNull(),
    version: integer().notNull(),
    size: quantity().notNull(),
    contentPath: text().notNull(),
  },
  (table) => [primaryKey({ columns: [table.objectId, table.sha256] })],
);

/** Digests in other algorithms that depositors supplied. */
export const fixities = pgTable(
  'fixities',
  { objectId: key().notNull(), sha256: key().notNull(), algorithm: key().notNull(), digest: key().notNull() },
  (table) => [primaryKey({ columns: [table.objectId, table.sha256, table.algorithm] })],
);

export const logEntries = pgTable(
  'log_entries',
  {
    objectId: objectId(),
    number: integer().notNull(),
    /** The file's exact text. */
    body: text().notNull(),
    digest: text().notNull(),
    archived: boolean().notNull().default(false),
  },
  (table) => [
    primaryKey({ columns: [table.objectId, table.number] }),
    index('log_entries_pending').on(table.objectId).where(sql`not ${table.archived}`),
  ],
);

export const apps = pgTable(
  'apps',
  {
    name: key().notNull(),
    version: key().notNull(),
    objectId: objectId(),
    digest: text().notNull(),
    description: text(),
    help: text(),
    /** Null for an app that takes any setting. */
    parameters: json().$type<Record<string, DeclaredParameter>>(),
    keywords: text().array().notNull(),
    arguments: text().array().notNull(),
    image: text(),
    requires: text().array().notNull(),
    resources: json().$type<Resources>().notNull(),
    reusable: boolean().notNull(),
    trusted: boolean().notNull(),
    registeredBy: text()
      .notNull()
      .references(() => users.id),
    createdAt: now(),
  },
  (table) => [primaryKey({ columns: [table.name, table.version] })],
);

/** A role on one object: for a user (a grant) or for a group's members (a reference). */
export const grants = pgTable(
  'grants',
  {
    objectId: objectId(),
    userId: text().references(() => users.id),
    groupId: text().references(() => groups.id),
    role: role().notNull(),
  },
  (table) => [
    unique('grants_holder').on(table.objectId, table.userId, table.groupId).nullsNotDistinct(),
    index('grants_user').on(table.userId),
    index('grants_group').on(table.groupId),
    check('grants_one_holder', sql`num_nonnulls(${table.userId}, ${table.groupId}) = 1`),
  ],
);

/** An object that has been purged. */
export const tombstones = pgTable('tombstones', {
  objectId: text().primaryKey(),
  /** False until its folder has left the archive. */
  removed: boolean().notNull().default(false),
  purgedAt: now(),
});
