import { type SQL, sql } from 'drizzle-orm';
import { lookup } from 'mime-types';
import { addAncestors, nameOf } from '../../../lib/paths.js';
import { DEFAULT_VIEW } from '../../../model/objects/trees.js';
import type { IngestPlan } from '../../../model/plans.js';
import { type Catalog, type Db, inBatches, planForManyRows, rows } from '../../db/connection.js';
import type { stagedEntries } from '../../db/schema/transfers.js';
import { isBelow, keyOfPath, rowsInIndexOrder, type TreeRange } from '../../objects/files/trees.js';

// The staged entries of an ingest are appended as uploads arrive, and put in order once it is committed.

export type StagedEntry = Pick<typeof stagedEntries.$inferInsert, 'type' | 'path'> &
  Partial<Omit<typeof stagedEntries.$inferInsert, 'operationId' | 'key' | 'fold' | 'movedFrom'>>;

export type StagedEntryRow = Omit<typeof stagedEntries.$inferSelect, 'operationId' | 'fold' | 'movedFrom'>;

export interface IngestRef {
  id: string;
  plan: Pick<IngestPlan, 'object' | 'view'>;
}

export const STAGED_COLUMNS = sql`position, type, view, key, path, sha256, size, media_type as "mediaType", mtime,
  executable, blob, start, hashed_at as "hashedAt", fixity, segments, url`;

export function viewOf({ plan }: IngestRef): string {
  return plan.view ?? DEFAULT_VIEW;
}

/** Whether the row of `staged_entries` in scope has a path that the ingest's view has not. */
export function isNewPath(ingest: IngestRef): SQL {
  return sql`(select true from entries where object_id = ${ingest.plan.object} and view = ${viewOf(ingest)}
    and until is null and key = staged_entries.key) is null`;
}

/** Null where the name does not tell, which leaves it to PROCESS. */
export function mediaTypeOf(path: string): string | null {
  const name = nameOf(path);
  return (name.includes('.') && lookup(name)) || null;
}

/** Equal for paths that some file system takes for the same. */
export function foldedPath(path: string): string {
  return path.normalize().toUpperCase().normalize();
}

const IS_ASCII = /^[ -~]*$/;

/** What `foldedPath` makes of a `path` that is all ASCII. */
export const FOLDED_ASCII = sql`upper(path collate "C")`;

function unless<T>(usual: T, value: T): T | null {
  return value === usual ? null : value;
}

/** A staged entry without a view is for the ingest's own. A file without a media type gets that of its name. */
export async function stageEntries(tx: Db, ingest: IngestRef, received: StagedEntry[]): Promise<void> {
  const parents = new Map<string | undefined, Set<string>>();
  for (const { type, view, path } of received) {
    if (!parents.has(view)) parents.set(view, new Set());
    if (type !== 'refused' && type !== 'removed') addAncestors(path, parents.get(view) ?? new Set());
  }
  const implied = [...parents].flatMap(([view, paths]) =>
    Array.from(paths, (path): StagedEntry => ({ type: 'parent', view, path })),
  );
  const all = [...implied, ...received];
  // PostgreSQL reads columns as arrays far sooner than rows as JSON. A missing array counts as nulls.
  function column(type: string, pick: (stagedEntry: StagedEntry) => unknown): SQL {
    const values = all.map((stagedEntry) => pick(stagedEntry) ?? null);
    return sql`${sql.param(values.some((value) => value !== null) ? values : null)}::${sql.raw(type)}[]`;
  }
  const columns = {
    type: column('text', ({ type }) => type),
    view: column('text', ({ view }) => view),
    long_key: column('text', ({ path }) => unless(path, keyOfPath(path))),
    path: column('text', ({ path }) => path),
    folded: column('text', ({ path }) => (IS_ASCII.test(path) ? null : foldedPath(path))),
    sha256: column('text', ({ sha256 }) => sha256),
    size: column('bigint', ({ size }) => size),
    media_type: column('text', ({ type, mediaType, path }) =>
      type === 'file' ? (mediaType ?? mediaTypeOf(path)) : null,
    ),
    mtime: column('text', ({ mtime }) => mtime),
    executable: column('boolean', ({ executable }) => unless(false, executable)),
    blob: column('text', ({ blob }) => blob),
    start: column('bigint', ({ start }) => start),
    hashed_at: column('float8', ({ hashedAt }) => hashedAt),
    fixity: column('jsonb', ({ fixity }) => fixity && JSON.stringify(fixity)),
    segments: column('jsonb', ({ segments }) => segments && JSON.stringify(segments)),
    url: column('text', ({ url }) => url),
  };
  const given = Object.entries(columns).map(([name, values]) => sql`unnest(${values}) as ${sql.identifier(name)}`);
  await tx.execute(sql`
    insert into staged_entries (operation_id, type, view, key, path, fold, sha256, size, media_type, mtime, executable, blob,
      start, hashed_at, fixity, segments, url)
    select ${ingest.id}, type, coalesce(view, ${viewOf(ingest)}), coalesce(long_key, path), path,
      hashtextextended(coalesce(folded, ${FOLDED_ASCII}), 0), sha256, coalesce(size, 0), media_type, mtime,
      coalesce(executable, false), blob, start, hashed_at, fixity, segments, url
    from (select ${sql.join(given, sql`, `)}) given`);
}

/** In the order of their arrival, and as they were when the reading began. */
export function stagedEntriesWhere(tx: Db, id: string, condition: SQL): AsyncGenerator<StagedEntryRow[]> {
  return inBatches(
    tx,
    sql`select ${STAGED_COLUMNS} from staged_entries where operation_id = ${id} and ${condition} order by position`,
  );
}

/** Adds what `change` makes of each staged entry that meets the condition. Unless they are to be kept, it takes their place. */
export async function rewriteStagedEntries(
  tx: Db,
  ingest: IngestRef,
  condition: SQL,
  change: (stagedEntry: StagedEntryRow) => StagedEntry[],
  { keep = false } = {},
): Promise<void> {
  for await (const batch of stagedEntriesWhere(tx, ingest.id, condition)) {
    if (!keep) await dropStagedEntries(tx, ingest.id, batch);
    await stageEntries(tx, ingest, batch.flatMap(change));
  }
}

/** `some` are in the order of their positions. */
export function isAmong(id: string, some: { position: number }[]): SQL {
  const positions = some.map(({ position }) => position);
  return sql`operation_id = ${id} and position between ${positions[0] ?? 0} and ${positions.at(-1) ?? 0}
    and position = any(${sql.param(positions)}::bigint[])`;
}

export async function dropStagedEntries(tx: Db, id: string, some: { position: number }[]): Promise<void> {
  await tx.execute(sql`delete from staged_entries where ${isAmong(id, some)}`);
}

/** Keeps the last staged entry for each file and folder, and a refusal only where no later upload made up for it. */
export async function dropSupersededEntries(tx: Db, id: string): Promise<void> {
  await planForManyRows(tx);
  await tx.execute(sql`
    delete from staged_entries where operation_id = ${id} and position in (
      select position from (
        select position, type,
          row_number() over (partition by view, key, replace(type, 'parent', 'folder')
            order by type = 'parent', position desc) as rank,
          max(position) filter (where type = 'file') over (partition by view, key) as last_upload
        from staged_entries where operation_id = ${id} and fold in (
          select fold from staged_entries where operation_id = ${id} group by fold having count(*) > 1)) ranked
      where rank > 1 or (type = 'refused' and position < last_upload))`);
}

/** The staged entry that counts for each path of the ingest's own view, in the order of the keys. */
function selectReceived(ingest: IngestRef, condition: SQL): SQL {
  return sql`select distinct on (key) ${STAGED_COLUMNS} from staged_entries
    where operation_id = ${ingest.id} and view = ${viewOf(ingest)} and type <> 'refused' and ${condition}
    order by key, type = 'parent', position desc`;
}

export async function findReceived(db: Db, ingest: IngestRef, path: string): Promise<StagedEntryRow | undefined> {
  return (await rows<StagedEntryRow>(db, selectReceived(ingest, sql`key = ${keyOfPath(path)}`)))[0];
}

export function readReceived(
  catalog: Catalog,
  ingest: IngestRef,
  { folder = '', afterKey = '', limit }: TreeRange,
): Promise<StagedEntryRow[]> {
  const query = selectReceived(ingest, sql`key > ${afterKey} and ${isBelow(folder)}`);
  return rowsInIndexOrder(catalog, sql`${query} limit ${limit}`);
}

export function isAtOrBelowPath(path: string): SQL {
  return path ? sql`(key = ${keyOfPath(path)} or ${isBelow(path)})` : sql`true`;
}

/** Forgets a file, or a folder with all that is in it. */
export async function forgetReceived(tx: Db, id: string, path: string): Promise<void> {
  await tx.execute(sql`delete from staged_entries where operation_id = ${id} and ${isAtOrBelowPath(path)}`);
}

/** Removes all that the catalog holds of a staging area. */
export async function removeStagedEntries(db: Db, id: string): Promise<void> {
  await db.execute(sql`with
    uploaded as (delete from uploads where operation_id = ${id}),
    annotated as (delete from staged_annotations where operation_id = ${id}),
    locked as (delete from dav_locks where operation_id = ${id})
    delete from staged_entries where operation_id = ${id}`);
}

export async function hasStagedEntry(db: Db, id: string, condition: SQL): Promise<boolean> {
  const query = sql`select from staged_entries where operation_id = ${id} and ${condition} limit 1`;
  return (await rows(db, query)).length > 0;
}

/** Held by each of an ingest's steps, and by whatever else changes its staged files. */
export function lockOfIngest(id: string): string {
  return `ingest ${id}`;
}
