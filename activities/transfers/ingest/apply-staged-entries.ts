import { type SQL, sql } from 'drizzle-orm';
import { inBatches, only, rows } from '../../../core/db/connection.js';
import type { Draft } from '../../../core/objects/files/add-version.js';
import type { Ingest } from '../../../core/operations/operations.js';
import { contentPathOf, logicalPathOf } from '../../../core/storage/archive/layout.js';
import type { NewContent } from '../../../core/storage/archive/pending-version.js';
import { hasEqualFolds } from '../../../core/transfers/ingest/entry-checks.js';
import { stagingDamaged } from '../../../core/transfers/ingest/locate.js';
import { hasStagedEntry } from '../../../core/transfers/ingest/staged-entries.js';
import type { StagingArea } from '../../../core/transfers/staging-area.js';
import { Backlog } from '../../../lib/async/backlog.js';
import { allEnded } from '../../../lib/async/batches.js';
import { DEFAULT_VIEW } from '../../../model/objects/trees.js';

const BATCHES_AT_ONCE = 2;
const BATCHES_BEHIND = 50;

interface NewBytes {
  view: string;
  path: string;
  sha256: string;
  size: number;
  blob: string;
  start: number | null;
  hashedAt: number | null;
  hasLookalike: boolean;
}

type Recorded = NewContent & { path: string };

/** Records the bytes that the object lacks, each once, and gives them in the order of their arrival. */
async function* recordNewContents(
  { tx, object, number }: Draft,
  id: string,
  area: StagingArea,
): AsyncGenerator<Recorded[]> {
  if (!(await hasStagedEntry(tx, id, sql`blob is not null`))) return;
  const hasLookalike = (await hasEqualFolds(tx, id))
    ? sql`count(*) over (partition by lower(view), fold) > 1`
    : sql`false`;
  const staged = sql`staged_entries where operation_id = ${id} and blob is not null`;
  const query = sql`with repeats as materialized (
      select position, row_number() over (partition by sha256 order by view <> ${DEFAULT_VIEW}, view, key) as rank
      from ${staged} and sha256 in (select sha256 from ${staged} group by sha256 having count(*) > 1))
    select view, path, sha256, size, blob, start, hashed_at as "hashedAt", "hasLookalike"
    from (select *, ${hasLookalike} as "hasLookalike" from staged_entries
      where operation_id = ${id} and type <> 'removed') received
    where blob is not null and not exists (select from repeats where position = received.position and rank > 1)
      ${number > 1 ? sql`and not exists (select from contents where object_id = ${object} and sha256 = received.sha256)` : sql``}
    order by position`;
  for await (const batch of inBatches<NewBytes>(tx, query)) {
    const contents = batch.map(({ view, path, sha256, size, blob, start, hashedAt, hasLookalike }) => {
      const contentPath = contentPathOf(number, logicalPathOf(view, path), sha256, hasLookalike);
      return { path, sha256, size, hashedAt, contentPath, file: area.blob(blob), offset: start };
    });
    yield contents;
    const column = (of: (content: Recorded) => unknown) => sql.param(contents.map(of));
    await tx.execute(sql`insert into contents (object_id, version, sha256, size, content_path)
      select ${object}, ${number}, unnest(${column(({ sha256 }) => sha256)}::text[]),
        unnest(${column(({ size }) => size)}::bigint[]), unnest(${column(({ contentPath }) => contentPath)}::text[])`);
  }
}

/** Puts the received bytes and entries into the version, and says whether any entry has changed. */
export async function applyStagedEntries(
  draft: Draft,
  ingest: Ingest,
  area: StagingArea,
  signal: AbortSignal,
): Promise<boolean> {
  const { pending } = draft;
  // The files are written while the catalog goes on, since it has more to do than the threads.
  const placing = new Backlog(BATCHES_AT_ONCE, BATCHES_BEHIND);
  try {
    for await (const contents of recordNewContents(draft, ingest.id, area)) {
      await placing.add(async () => {
        const damaged = await pending.addContents(contents, signal);
        if (damaged) throw stagingDamaged(damaged.path);
      });
    }
    const [changed] = await allEnded([
      updateEntries(draft, ingest),
      placing.finished().then(() => pending.beginSync()),
    ]);
    return changed;
  } finally {
    // The threads have stopped writing before a failure lets the folder be removed.
    await placing.abandon();
  }
}

/** Lays the received entries over their views, and says whether that changed any. Rows that stay the same go on serving. */
export async function updateEntries(
  { tx, object, number }: Draft,
  { id, checkpoint }: Pick<Ingest, 'id' | 'checkpoint'>,
): Promise<boolean> {
  const current = sql`entries.object_id = ${object} and entries.until is null
    and entries.view = staged_entries.view and entries.key = staged_entries.key`;
  const differs = sql`staged_entries.moved_from is not null or type <> 'parent'
    and (entries.sha256, entries.url, entries.mtime, entries.executable)
      is distinct from (staged_entries.sha256, staged_entries.url, staged_entries.mtime, staged_entries.executable)`;
  const insert = (source: SQL): SQL => sql`
    insert into entries (object_id, view, key, since, path, fold, sha256, url, size, media_type, mtime, executable, moved_from)
    select ${object}, view, key, ${number}, path, fold, sha256, url, size,
      case when type = 'file' then coalesce(media_type, 'application/octet-stream') end, mtime, executable, moved_from
    from ${source} and type <> 'removed'`;

  await tx.execute(sql`insert into fixities (object_id, sha256, algorithm, digest)
    select ${object}, sha256, (jsonb_each_text(fixity)).* from staged_entries where operation_id = ${id} and fixity is not null
    on conflict do nothing`);
  if (number === 1) {
    await tx.execute(insert(sql`staged_entries where operation_id = ${id}`));
    return true;
  }
  const replaced = await tx.execute(sql`update entries set until = ${number}
    where object_id = ${object} and until is null and view = any(${sql.param(checkpoint.replacedViews ?? [])}::text[])`);
  const presentRow = sql`lateral (select ctid, * from entries where ${current} offset 0) entries`;
  const removed = await tx.execute(sql`update entries set until = ${number} where ctid = any(array(
    select entries.ctid from staged_entries, ${presentRow} where operation_id = ${id} and type = 'removed'))`);
  const query = sql`with changes as materialized (
      select staged_entries.*, entries.ctid as former from staged_entries left join ${presentRow} on true
      where operation_id = ${id} and type <> 'removed' and (entries.key is null or ${differs})),
    ended as (update entries set until = ${number} where ctid = any(array(select former from changes where former is not null))),
    added as (${insert(sql`changes where true`)})
    select exists (select from changes) as changed`;
  return only(await rows<{ changed: boolean }>(tx, query)).changed || Boolean(replaced.rowCount || removed.rowCount);
}
