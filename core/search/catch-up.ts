// Brings stale objects up to date, in short steps that take turns: indexes file names, and queues what has to be read.
import { eq, sql } from 'drizzle-orm';
import { lookup } from 'mime-types';
import type { TextFormat } from '../../lib/text/extract-text.js';
import { DEFAULT_VIEW } from '../../model/objects/trees.js';
import { PUBLIC_VIEW } from '../../model/publishing/publications.js';
import type { Lane } from '../../model/search/search.js';
import { type Catalog, type Db, only, rows, transaction } from '../db/connection.js';
import { type Pass, searchCards, searchExtractions, searchProgress } from '../db/schema/search.js';
import { addToChecksum, FILE_HASH } from './names-checksum.js';
import { passagesOf } from './passages.js';
import { type PassageRow, storePassages, workInBackground } from './store.js';
import { PUBLIC_KEY_PREFIX } from './visibility.js';

const FILES_IN_STEP = 500;
const SMALL_BYTES = 256 * 1024;

type Progress = typeof searchProgress.$inferSelect;

interface File {
  key: string;
  since: number;
  path: string;
  sha256: string;
  size: number;
  mediaType: string;
  hash: string;
}

function formatOf({ path, mediaType, size }: File): TextFormat | undefined {
  if (size === 0) return undefined;
  if (mediaType === 'application/pdf') return 'pdf';
  if (/[/+]xml$/.test(mediaType)) return 'xml';
  if (/^text\/|[/+](json|yaml|toml|sql|x-sh|x-tex|x-latex)$/.test(mediaType)) return 'plain';
  // An ingest recognises only UTF-8 as text where the name does not tell.
  return mediaType === 'application/octet-stream' && !lookup(path) ? 'plain' : undefined;
}

function laneOf(format: TextFormat, size: number): Lane {
  if (format === 'pdf') return 'pdf';
  return size > SMALL_BYTES ? 'large' : 'small';
}

function passagesOfName(objectId: string, view: string, file: File): PassageRow[] {
  const { key, since, path, sha256 } = file;
  const [name, textKey] = [(view === PUBLIC_VIEW ? PUBLIC_KEY_PREFIX : '') + key, formatOf(file) && sha256];
  const passages = passagesOf(path);
  // A name without words still needs its row, which leads from the text to the file.
  if (passages.length === 0) passages.push({ text: path, words: '' });
  return passages.map(({ text, words }, number) => {
    return { objectId, kind: 'file-name', key: name, since, sha256: textKey, number, text, words };
  });
}

/** Those of the files that the row of `search_cards` in scope shows. */
export const MEDIA_TYPES = sql`array(select distinct media_type from entries
  where entries.object_id = search_cards.object_id collate "C" and entries.view = search_cards.view collate "C"
    and sha256 is not null and media_type is not null and since <= version and (until is null or until > version))`;

/** Locks the stale object that has waited longest. A row lock would make changes to the object wait. */
async function takeStale(tx: Db): Promise<Progress | undefined> {
  const [taken] = await rows<{ id: string }>(
    tx,
    sql`with waiting as materialized (
        select object_id as id from search_progress where changes_seen < changes order by visited_at limit 16)
      select id from waiting where pg_try_advisory_xact_lock(hashtextextended('search ' || id, 0)) limit 1`,
  );
  return taken && (await tx.select().from(searchProgress).where(eq(searchProgress.objectId, taken.id)))[0];
}

async function beginPass(tx: Db, { objectId, changes }: Progress): Promise<Pass> {
  const state = sql`select head as version, revision from objects where id = ${objectId}`;
  const { version, revision } = only(await rows<Pick<Pass, 'version' | 'revision'>>(tx, state));
  return { changes, version, revision, view: DEFAULT_VIEW, after: ['', 0], queued: 0 };
}

/** Returns the pass as it then stands, or null if no files are left. */
async function indexFiles(tx: Db, progress: Progress, pass: Pass): Promise<Pass | null> {
  const { objectId, version } = progress;
  if (version === pass.version) return null;
  // Without statistics on a new object, the planner would sort all its rows for every step.
  await tx.execute(sql`set local enable_sort = off`);
  const files = await rows<File>(
    tx,
    sql`select key, since, path, sha256, size, media_type as "mediaType", ${FILE_HASH}::text as hash from entries
      where object_id = ${objectId} and view = ${pass.view} and (key, since) > (${pass.after[0]}, ${pass.after[1]})
        and since > ${version} and since <= ${pass.version} and sha256 is not null
      order by key, since limit ${FILES_IN_STEP}`,
  );
  const names: PassageRow[] = [];
  const texts: (typeof searchExtractions.$inferInsert)[] = [];
  for (const file of files) {
    const { sha256, size } = file;
    const format = formatOf(file);
    names.push(...passagesOfName(objectId, pass.view, file));
    if (!format) continue;
    const turn = pass.queued + texts.length;
    texts.push({ objectId, kind: 'text', key: sha256, since: 0, format, lane: laneOf(format, size), turn });
  }
  await storePassages(tx, names);
  if (texts.length > 0) await tx.insert(searchExtractions).values(texts).onConflictDoNothing();
  await addToChecksum(tx, objectId, files, names);
  const last = files[FILES_IN_STEP - 1];
  const queued = pass.queued + texts.length;
  if (last) return { ...pass, after: [last.key, last.since], queued };
  return pass.view === PUBLIC_VIEW
    ? null
    : indexFiles(tx, progress, { ...pass, view: PUBLIC_VIEW, after: ['', 0], queued });
}

async function queueAnnotations(tx: Db, { objectId, revision }: Progress, pass: Pass): Promise<void> {
  if (revision === pass.revision) return;
  await tx.execute(sql`insert into search_extractions (object_id, kind, key, since, format, lane, turn)
    select object_id, case kind when 'file' then 'file-attribute' else kind end, key, since,
      case when kind = 'document' and value ->> 'mediaType' = 'application/xml' then 'xml' else 'json' end,
      case when octet_length(value::text) > ${SMALL_BYTES} then 'large' else 'small' end, row_number() over ()
    from annotations where object_id = ${objectId} and kind in ('file', 'document')
      and since > ${revision} and since <= ${pass.revision}
    on conflict do nothing`);
}

async function endPass(tx: Db, progress: Progress, pass: Pass): Promise<void> {
  const { objectId } = progress;
  await queueAnnotations(tx, progress, pass);
  const counted = await rows<{ version: number; view: string; mediaTypes: string[] }>(
    tx,
    sql`select version, view, ${MEDIA_TYPES} as "mediaTypes"
      from search_cards where object_id = ${objectId} and media_types is null`,
  );
  // Progress before cards, as in `noteChange`, or the two could deadlock.
  await tx
    .update(searchProgress)
    .set({
      changesSeen: pass.changes,
      version: pass.version,
      revision: pass.revision,
      pass: null,
      visitedAt: sql`now()`,
    })
    .where(eq(searchProgress.objectId, objectId));
  for (const { version, view, mediaTypes } of counted) {
    const isIt = sql`object_id = ${objectId} and version = ${version} and view = ${view} and media_types is null`;
    await tx.update(searchCards).set({ mediaTypes }).where(isIt);
  }
}

/** Takes one step, and says whether there was one to take. */
export async function catchUp(catalog: Catalog): Promise<boolean> {
  let taken: string | undefined;
  const sendToBack = (db: Db, objectId: string, pass?: Pass) =>
    db.update(searchProgress).set({ pass, visitedAt: sql`now()` }).where(eq(searchProgress.objectId, objectId));
  try {
    await transaction(catalog, async (tx) => {
      const progress = await takeStale(tx);
      if (!progress) return;
      taken = progress.objectId;
      await workInBackground(tx);
      const pass = progress.pass ?? (await beginPass(tx, progress));
      const unfinished = await indexFiles(tx, progress, pass);
      await (unfinished ? sendToBack(tx, taken, unfinished) : endPass(tx, progress, pass));
    });
  } catch (error) {
    if (taken) await sendToBack(catalog, taken);
    throw error;
  }
  return taken !== undefined;
}
