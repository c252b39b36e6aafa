import { sql } from 'drizzle-orm';
import {
  boolean,
  index,
  integer,
  json,
  jsonb,
  pgTable,
  primaryKey,
  text,
  unique,
  uniqueIndex,
} from 'drizzle-orm/pg-core';
import type { Metadata } from '../../../model/objects/metadata.js';
import type { HarvestFacts, ReleaseAudience } from '../../../model/publishing/publications.js';
import { now, quantity, sequence, time } from './columns.js';
import { objects } from './objects.js';
import { operations } from './operations.js';
import { groups, users } from './people.js';

const objectId = () =>
  text()
    .notNull()
    .references(() => objects.id, { onDelete: 'cascade' });

export const snapshots = pgTable(
  'snapshots',
  {
    objectId: objectId(),
    number: integer().notNull(),
    version: integer().notNull(),
    /** The view that it releases. */
    view: text().notNull(),
    pid: text().notNull(),
    size: quantity().notNull(),
    /** Of that view's sha256sum list. */
    sha256: text().notNull(),
    frozenAt: now(),
    publishedAt: time(),
    /** Null while it is private. */
    audience: text().$type<ReleaseAudience>(),
    /** Set for as long as the embargo lasts. No file is open meanwhile, not by a rule either. */
    embargoedUntil: time(),
    withdrawnAt: time(),
    withdrawalReason: text(),
  },
  (table) => [
    primaryKey({ columns: [table.objectId, table.number] }),
    index('snapshots_published').on(table.publishedAt),
  ],
);

/** The snapshots of its members that a collection's snapshot consists of. */
export const snapshotMembers = pgTable(
  'snapshot_members',
  {
    objectId: objectId(),
    snapshot: integer().notNull(),
    place: integer().notNull(),
    memberId: text().notNull(),
    memberSnapshot: integer().notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.objectId, table.snapshot, table.place] }),
    index('snapshot_members_member').on(table.memberId),
  ],
);

export const pids = pgTable(
  'pids',
  {
    pid: text().primaryKey(),
    /** No foreign key, because a PID outlives its object. */
    objectId: text().notNull(),
    /** 0 stands for all snapshots. */
    snapshot: integer().notNull(),
    /** The server's address in its record. */
    baseUrl: text().notNull(),
    /** Set while its registrar has yet to hear of a change. */
    updateAt: time(),
    createdAt: now(),
  },
  (table) => [
    unique('pids_snapshot').on(table.objectId, table.snapshot),
    uniqueIndex('pids_any_case').on(sql`lower(${table.pid})`),
    index('pids_outdated').on(table.updateAt).where(sql`${table.updateAt} is not null`),
  ],
);

/** One group's say on one attempt at a publication. */
export const reviews = pgTable(
  'reviews',
  {
    operationId: text()
      .notNull()
      .references(() => operations.id),
    attempt: integer().notNull(),
    groupId: text()
      .notNull()
      .references(() => groups.id),
    position: sequence().notNull(),
    decision: text().$type<'approved' | 'rejected'>(),
    comment: text(),
    curatorId: text().references(() => users.id),
    createdAt: now(),
  },
  (table) => [primaryKey({ columns: [table.operationId, table.attempt, table.groupId] })],
);

export const reviewerLinks = pgTable(
  'reviewer_links',
  {
    id: text().primaryKey(),
    objectId: objectId(),
    secretHash: text().notNull().unique('reviewer_links_secret_hash'),
    version: integer().notNull(),
    view: text().notNull(),
    hideCreators: boolean().notNull(),
    /** As the reviewer is shown it, so that nothing has to be hidden when it is read. */
    metadata: json().$type<Metadata>().notNull(),
    expiresAt: time().notNull(),
    /** It lasts only while this user manages the object. */
    createdBy: text()
      .notNull()
      .references(() => users.id),
  },
  (table) => [index('reviewer_links_object').on(table.objectId), index('reviewer_links_maker').on(table.createdBy)],
);

/** What harvesters are shown. It has no foreign key, because a deleted record stays for ever. */
export const oaiRecords = pgTable(
  'oai_records',
  {
    objectId: text().primaryKey(),
    /** Lists go by this, which never changes, so that a harvest meets no record twice. */
    position: sequence().notNull(),
    /** In whole seconds. */
    datestamp: time().notNull(),
    /** Null for a deleted record. */
    facts: jsonb().$type<HarvestFacts>(),
    /** Each with the sets above it. */
    sets: text().array().notNull(),
  },
  (table) => [
    uniqueIndex('oai_records_position').on(table.position),
    index('oai_records_datestamp').on(table.datestamp),
  ],
);
