import { boolean, doublePrecision, index, jsonb, pgTable, primaryKey, text } from 'drizzle-orm/pg-core';
import type { AnnotationKind } from '../../../model/objects/annotations.js';
import { key, quantity, sequence, time } from './columns.js';
import { operations } from './operations.js';

/** The first `size` bytes of a staged blob. */
export interface Segment {
  blob: string;
  size: number;
}

/** A row for each file or folder that an ingest has been sent. It has no foreign key, which would be checked row by row. */
export const stagedEntries = pgTable(
  'staged_entries',
  {
    operationId: key().notNull(),
    position: sequence().notNull(),
    /** `parent` is a folder that is only implied by a path; `refused` is a failed upload; `removed` takes a file out. */
    type: text().$type<'file' | 'folder' | 'parent' | 'refused' | 'removed'>().notNull(),
    view: key().notNull(),
    key: key().notNull(),
    path: key().notNull(),
    /** A hash that is equal for paths that some file system takes for the same. */
    fold: quantity().notNull(),
    /** Null for a file only with `url` or `segments`. */
    sha256: key(),
    size: quantity().notNull(),
    mediaType: text(),
    mtime: text(),
    executable: boolean().notNull(),
    /** The staged file that holds the bytes. Null where the object has them already. */
    blob: key(),
    /** Where they start in it. Null where they are all of it. */
    start: quantity(),
    hashedAt: doublePrecision(),
    /** Other digests. With `segments` they are still to be checked. */
    fixity: jsonb().$type<Record<string, string>>(),
    /** The pieces of a resumed upload, until they are joined and hashed. */
    segments: jsonb().$type<Segment[]>(),
    url: text(),
    /** As in an entry. ARCHIVE sets it. */
    movedFrom: key(),
  },
  (table) => [
    primaryKey({ columns: [table.operationId, table.position] }),
    index('staged_entries_key').on(table.operationId, table.key),
  ],
);

/** A path that an ingest is to remove or move, or a pattern of files to remove. */
export const stagedEdits = pgTable(
  'staged_edits',
  {
    operationId: key().notNull(),
    isPattern: boolean().notNull(),
    key: key().notNull(),
    path: key().notNull(),
    /** Null for a removal. */
    target: key(),
    /** Set where a new extension tells it. */
    mediaType: text(),
  },
  (table) => [primaryKey({ columns: [table.operationId, table.isPattern, table.key] })],
);

const operationId = () =>
  text()
    .notNull()
    .references(() => operations.id);

/** Resumable uploads. One is finished once its offset has reached its size and it has no writer. */
export const uploads = pgTable(
  'uploads',
  {
    id: text().primaryKey(),
    operationId: operationId(),
    path: text().notNull(),
    size: quantity().notNull(),
    mtime: text(),
    executable: boolean().notNull(),
    digests: jsonb().$type<Record<string, string>>().notNull(),
    /** The Upload-Metadata header. */
    metadata: text(),
    /** How many bytes are on disk. */
    offset: quantity().notNull().default(0),
    segments: jsonb().$type<Segment[]>().notNull().default([]),
    /** Names the request that may record more. Null after one has ended in order. */
    writer: text(),
    /** Known at the end, if one request brought all. */
    sha256: text(),
  },
  (table) => [index('uploads_operation').on(table.operationId, table.id)],
);

/** What an ingest is to say about its object. Of two for one name, the later counts. What ARCHIVE lays beneath the rest has positions below 0. */
export const stagedAnnotations = pgTable(
  'staged_annotations',
  {
    operationId: key().notNull(),
    position: sequence().notNull(),
    kind: text().$type<AnnotationKind>().notNull(),
    key: key().notNull(),
    name: text().notNull(),
    /** For a file or folder, a change to its attributes. */
    value: jsonb().notNull(),
  },
  (table) => [primaryKey({ columns: [table.operationId, table.position] })],
);

export const davLocks = pgTable(
  'dav_locks',
  {
    token: text().primaryKey(),
    operationId: operationId(),
    path: text().notNull(),
    deep: boolean().notNull(),
    exclusive: boolean().notNull(),
    owner: text().notNull(),
    expiresAt: time().notNull(),
  },
  (table) => [index('dav_locks_operation').on(table.operationId)],
);

/** A name in a group's ready/ folder that has its ingest. */
export const drops = pgTable(
  'drops',
  { groupName: text().notNull(), name: text().notNull(), operationId: operationId() },
  (table) => [primaryKey({ columns: [table.groupName, table.name] })],
);
