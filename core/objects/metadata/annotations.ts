// Reads annotations as they stood at a revision.
import { type SQL, sql } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import { quote } from '../../../lib/paths.js';
import type {
  AnnotationKind,
  Annotations,
  ContentDocument,
  DocumentSummary,
  FileAttributes,
  Relation,
} from '../../../model/objects/annotations.js';
import { kindOfEntriesIn } from '../../../model/objects/annotations.js';
import { DEFAULT_VIEW } from '../../../model/objects/trees.js';
import type { Attributes } from '../../../model/people/attributes.js';
import type { Principal } from '../../../model/people/roles.js';
import { type Catalog, type Db, rows } from '../../db/connection.js';
import { keyOfCursor, type Page, type PageRequest, pageOf } from '../../db/paging.js';
import { shownObjects } from '../../people/visible-objects.js';
import { findEntry, keyOfPath, rowsInIndexOrder } from '../files/trees.js';

interface RevisionRef {
  object: string;
  revision: number;
}

/** A revision, with the tree whose files go with it. */
export type ObjectState = RevisionRef & { version: number; view: string };

/** Whether a row of `annotations` or `entries` serves a revision or version. */
export function serves(table: 'annotations' | 'entries', number: SQL | number): SQL {
  const row = sql.identifier(table);
  return sql`(${row}.since <= ${number} and (${row}.until is null or ${row}.until > ${number}))`;
}

function annotationsAt({ object, revision }: RevisionRef, kind: AnnotationKind): SQL {
  return sql`annotations where annotations.object_id = ${object} and annotations.kind = ${kind}
    and ${serves('annotations', revision)}`;
}

/** Whether the entry that the row of `annotations` in scope speaks of is in a tree. A look-up, never a join. */
export function entryIsIn(version: number, view: string): SQL {
  return sql`(select true from entries where entries.object_id = annotations.object_id collate "C" and view = ${view}
    and entries.key = annotations.key and ${serves('entries', version)} limit 1) is true`;
}

export async function findAnnotation<Kind extends AnnotationKind>(
  db: Db,
  at: RevisionRef,
  kind: Kind,
  name: string,
): Promise<Annotations[Kind] | undefined> {
  const query = sql`select value from ${annotationsAt(at, kind)} and key = ${keyOfPath(name)}`;
  return (await rows<{ value: Annotations[Kind] }>(db, query))[0]?.value;
}

export async function checkHasEntry(db: Db, { object, version, view }: ObjectState, path: string): Promise<void> {
  if (await findEntry(db, { object, version, view }, path)) return;
  const where = view === DEFAULT_VIEW ? '' : ` in the view ${view}`;
  throw new WharfError(
    'not-found',
    `Version ${version} of object ${object} has no file or folder ${quote(path)}${where}.`,
  );
}

export function attributesAt(db: Db, at: RevisionRef): Promise<{ name: string; value: string }[]> {
  return rows(db, sql`select name, value from ${annotationsAt(at, 'attribute')} order by key`);
}

/** Those of the object, or of one of its files or folders. */
export async function readAttributes(db: Db, at: ObjectState, file?: string): Promise<Attributes> {
  if (file !== undefined) {
    await checkHasEntry(db, at, file);
    return (await findAnnotation(db, at, kindOfEntriesIn(at.view), file)) ?? {};
  }
  const found = await attributesAt(db, at);
  return Object.fromEntries(found.map(({ name, value }) => [name, value]));
}

async function pageByKey<Item>(
  read: (query: SQL) => Promise<(Item & { key: string })[]>,
  { cursor, limit }: PageRequest,
  query: SQL,
): Promise<Page<Omit<Item, 'key'>>> {
  const found = await read(
    sql`${query} and key > ${cursor ? keyOfCursor(cursor) : ''} order by key limit ${limit + 1}`,
  );
  const { items, next } = pageOf(found, limit, (row) => row.key);
  return { items: items.map(({ key, ...item }) => item), next };
}

export function listFileAttributes(
  catalog: Catalog,
  at: ObjectState,
  page: PageRequest,
): Promise<Page<FileAttributes>> {
  return pageByKey<FileAttributes>(
    (query) => rowsInIndexOrder(catalog, query),
    page,
    sql`select key, name as path, value as attributes from ${annotationsAt(at, kindOfEntriesIn(at.view))} and ${entryIsIn(at.version, at.view)}`,
  );
}

export function listDocuments(db: Db, at: RevisionRef, page: PageRequest): Promise<Page<DocumentSummary>> {
  return pageByKey<DocumentSummary>(
    (query) => rows(db, query),
    page,
    sql`select key, name, value ->> 'mediaType' as "mediaType", value ->> 'schema' as schema,
      octet_length(value ->> 'text') as size from ${annotationsAt(at, 'document')}`,
  );
}

export async function readDocument(db: Db, at: RevisionRef, name: string): Promise<ContentDocument> {
  const found = await findAnnotation(db, at, 'document', name);
  if (!found) throw new WharfError('not-found', `Object ${at.object} has no document ${quote(name)}.`);
  return { name, ...found, schema: found.schema ?? null, size: Buffer.byteLength(found.text) };
}

/** An incoming relation belongs to the other object, and counts only in the revision that the reader is shown of it. */
export function listRelations(
  db: Db,
  principal: Principal,
  at: RevisionRef,
  page: PageRequest,
): Promise<Page<Relation>> {
  const related = sql`
    select 'outgoing' as direction, value ->> 'type' as type, other.id as object, other.title
      from (${shownObjects(principal)}) other, ${annotationsAt(at, 'relation')} and other.id = value ->> 'object'
    union all select 'incoming', value ->> 'type', other.id, other.title
      from (${shownObjects(principal)}) other join annotations on annotations.object_id = other.id
      where kind = 'relation' and value ->> 'object' = ${at.object} and ${serves('annotations', sql`other.revision`)}`;
  return pageByKey<Relation>(
    (query) => rows(db, query),
    page,
    sql`select * from (select *, concat_ws(' ', direction = 'incoming', type, object) collate "C" as key
      from (${related}) related) keyed where true`,
  );
}
