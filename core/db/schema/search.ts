// All of this is derived from other tables and the archive.
import { sql } from 'drizzle-orm';
import { bigint, boolean, customType, index, integer, json, pgTable, primaryKey, text } from 'drizzle-orm/pg-core';
import type { TextFormat } from '../../../lib/text/extract-text.js';
import type { Lane, SourceKind } from '../../../model/search/search.js';
import { key, now } from './columns.js';
import { objects } from './objects.js';

const tsvector = customType<{ data: string }>({ dataType: () => 'tsvector' });

/** A walk through what an object has gained, up to the state that it had when the walk began. */
export interface Pass {
  changes: number;
  version: number;
  revision: number;
  /** The view that it is in. */
  view: string;
  /** The key and `since` of the last entry that it has been through. */
  after: [string, number];
  /** How many files it has queued. */
  queued: number;
}

/** The other tables reference this one, so that indexing takes no lock on a row of `objects`. */
export const searchProgress = pgTable(
  'search_progress',
  {
    objectId: text()
      .primaryKey()
      .references(() => objects.id, { onDelete: 'cascade' }),
    /** The object is stale while this is ahead of `changesSeen`. */
    changes: integer().notNull().default(1),
    changesSeen: integer().notNull().default(0),
    /** Up to these, names are indexed and texts are queued. */
    version: integer().notNull().default(0),
    revision: integer().notNull().default(0),
    /** Of the files whose names are indexed, and of those names. Use it only in SQL: a number rounds it. */
    namesChecksum: bigint({ mode: 'number' }).notNull().default(0),
    pass: json().$type<Pass>(),
    visitedAt: now(),
  },
  (table) => [index('search_progress_stale').on(table.visitedAt).where(sql`${table.changesSeen} < ${table.changes}`)],
);

const objectId = () =>
  text()
    .notNull()
    .references(() => searchProgress.objectId, { onDelete: 'cascade' });

/** An object as its insiders see it, and if it is published, as everyone else does, and as users do where they see more. */
export const searchCards = pgTable(
  'search_cards',
  {
    objectId: objectId(),
    audience: text().$type<'insiders' | 'users' | 'world'>().notNull(),
    /** The view whose files may be found. Null under embargo. */
    view: text(),
    version: integer().notNull(),
    revision: integer().notNull(),
    title: text().notNull(),
    creators: text().array().notNull(),
    keywords: text().array().notNull(),
    year: text().notNull(),
    published: boolean().notNull(),
    /** The version in which its files last changed. */
    filesSince: integer().notNull(),
    /** Null until the version's files have been gone through. */
    mediaTypes: text().array(),
  },
  (table) => [primaryKey({ columns: [table.objectId, table.audience] })],
);

/** What a text comes from. `key` and `since` are those of an entry or annotation; else `key` is a digest or an audience. */
const source = () => ({
  objectId: objectId(),
  kind: key().$type<SourceKind>().notNull(),
  key: key().notNull(),
  since: integer().notNull(),
});

export const searchPassages = pgTable(
  'search_passages',
  {
    ...source(),
    number: integer().notNull(),
    text: text().notNull(),
    words: tsvector().notNull(),
    /** For the name of a file with text: the key of that text. */
    sha256: key(),
  },
  (table) => [
    primaryKey({ columns: [table.objectId, table.kind, table.key, table.since, table.number] }),
    index('search_passages_words').using('gin', table.words),
    index('search_passages_files').on(table.sha256, table.objectId).where(sql`${table.sha256} is not null`),
  ],
);

/** The queue of texts to extract, and the record of those that have been. */
export const searchExtractions = pgTable(
  'search_extractions',
  {
    ...source(),
    format: text().$type<TextFormat>().notNull(),
    lane: text().$type<Lane>().notNull(),
    /** Its place among its object's texts. Low turns go first, so a small object does not wait for a big one. */
    turn: integer().notNull(),
    /** Lies ahead while a worker has it, and between tries. */
    dueAt: now(),
    failures: integer().notNull().default(0),
    done: boolean().notNull().default(false),
    /** Why some or all of it is not indexed. */
    problem: text(),
    /** Of its passages when it was done, so that their loss or change shows. */
    passages: integer().notNull().default(0),
    checksum: text(),
  },
  (table) => [
    primaryKey({ columns: [table.objectId, table.kind, table.key, table.since] }),
    index('search_extractions_queue').on(table.lane, table.turn).where(sql`not ${table.done}`),
    index('search_extractions_pending').on(table.objectId).where(sql`not ${table.done}`),
  ],
);
