import { sql } from 'drizzle-orm';
import { boolean, index, json, pgEnum, pgTable, primaryKey, text, uniqueIndex } from 'drizzle-orm/pg-core';
import type { ProcessorUse } from '../../../model/objects/policies.js';
import type { Attributes } from '../../../model/people/attributes.js';
import { ROLES } from '../../../model/people/roles.js';
import { now, quantity, sequence } from './columns.js';

export const role = pgEnum('role', ROLES);

export const organisations = pgTable(
  'organisations',
  { id: text().primaryKey(), position: sequence().notNull(), name: text().notNull(), title: text(), createdAt: now() },
  (table) => [uniqueIndex('organisations_name').on(sql`lower(${table.name})`)],
);

export const units = pgTable(
  'units',
  {
    id: text().primaryKey(),
    position: sequence().notNull(),
    organisationId: text()
      .notNull()
      .references(() => organisations.id),
    name: text().notNull(),
    title: text(),
    /** In bytes. Null for no limit. */
    quota: quantity(),
    /** The OCFL storage root of its new objects. Null for the home's archive. */
    storageRoot: text(),
    /** The sum of its objects' `storedBytes`. */
    used: quantity().notNull().default(0),
    createdAt: now(),
  },
  (table) => [uniqueIndex('units_name').on(table.organisationId, sql`lower(${table.name})`)],
);

export const groups = pgTable(
  'groups',
  {
    id: text().primaryKey(),
    position: sequence().notNull(),
    /** Null only for USERS. */
    unitId: text().references(() => units.id),
    /** A personal group is named after its user, with a tilde in front. */
    name: text().notNull(),
    description: text(),
    personal: boolean().notNull().default(false),
    requiresReview: boolean().notNull().default(false),
    processors: json().$type<ProcessorUse[]>().notNull().default([]),
    createdAt: now(),
  },
  (table) => [uniqueIndex('groups_name').on(sql`lower(${table.name})`), index('groups_unit').on(table.unitId)],
);

export const users = pgTable(
  'users',
  {
    id: text().primaryKey(),
    position: sequence().notNull(),
    name: text().notNull(),
    fullName: text(),
    email: text(),
    attributes: json().$type<Attributes>().notNull().default({}),
    maxRole: role().notNull(),
    /** Its unit is the user's home unit. */
    personalGroupId: text()
      .notNull()
      .references(() => groups.id),
    createdAt: now(),
  },
  (table) => [uniqueIndex('users_name').on(sql`lower(${table.name})`)],
);

const userId = () =>
  text()
    .notNull()
    .references(() => users.id);

export const memberships = pgTable(
  'memberships',
  {
    userId: userId(),
    groupId: text()
      .notNull()
      .references(() => groups.id),
    role: role().notNull(),
    /** Set from a sign-in's claim, and so withdrawn when the claim is. */
    fromClaim: boolean().notNull().default(false),
  },
  (table) => [primaryKey({ columns: [table.userId, table.groupId] }), index('memberships_group').on(table.groupId)],
);

export const unitMembers = pgTable(
  'unit_members',
  {
    userId: userId(),
    unitId: text()
      .notNull()
      .references(() => units.id),
    admin: boolean().notNull().default(false),
  },
  (table) => [primaryKey({ columns: [table.userId, table.unitId] }), index('unit_members_unit').on(table.unitId)],
);
