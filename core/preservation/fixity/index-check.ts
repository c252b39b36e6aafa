import { isDeepStrictEqual } from 'node:util';
import { eq, type SQL, sql } from 'drizzle-orm';
import { type Catalog, type Db, only, rows, transaction } from '../../db/connection.js';
import { searchCards, searchProgress } from '../../db/schema/search.js';
import { findObject } from '../../objects/objects.js';
import type { ObjectRow } from '../../people/access.js';
import { descriptionsOf, KINDS_OF_CARD, passagesOfDescription } from '../../search/cards.js';
import { MEDIA_TYPES } from '../../search/catch-up.js';
import { hasNames } from '../../search/names-checksum.js';
import { reindex } from '../../search/note-change.js';
import { CHECKSUM, givenPassages, PASSAGES_OF_JOB, type PassageRow } from '../../search/store.js';

type Progress = typeof searchProgress.$inferSelect;

async function holds(db: Db, condition: SQL): Promise<boolean> {
  return only(await rows<{ holds: boolean }>(db, sql`select ${condition} as holds`)).holds;
}

/** Whether each is stored just so. The subquery is a look-up by key. */
function areStored(db: Db, passages: PassageRow[]): Promise<boolean> {
  return holds(
    db,
    sql`not exists (select from ${givenPassages(passages)}
      where (select text = given.text and words = given.words and sha256 is null from search_passages
          where object_id = given."objectId" and kind = given.kind and key = given.key and since = given.since and number = given.number) is not true)`,
  );
}

async function isDescribed(db: Db, object: ObjectRow, progress: Progress): Promise<boolean> {
  const cards = await db.select().from(searchCards).where(eq(searchCards.objectId, object.id));
  const descriptions = await descriptionsOf(db, object);
  const passages: PassageRow[] = [];
  for (const description of descriptions) {
    if (!cards.some(({ mediaTypes: _, ...card }) => isDeepStrictEqual(card, description.card))) return false;
    passages.push(...(await passagesOfDescription(db, description)));
  }
  const hasMediaTypes = sql`not exists (select from search_cards, lateral (select ${MEDIA_TYPES} as types offset 0) counted
    where object_id = ${object.id}
      and not coalesce(media_types @> types and media_types <@ types, ${progress.changesSeen < progress.changes}))`;
  return (
    cards.length === descriptions.length &&
    (await areStored(db, passages)) &&
    (await holds(
      db,
      sql`(select count(*) from search_passages where object_id = ${object.id} and kind in ${KINDS_OF_CARD}) = ${passages.length}`,
    )) &&
    holds(db, hasMediaTypes)
  );
}

/** Texts are not extracted again. A worker whose lease had lapsed may have got further with one that was given up. */
function hasTexts(db: Db, { objectId, revision }: Progress): Promise<boolean> {
  return holds(
    db,
    sql`not exists (select from search_extractions job where object_id = ${objectId} and done
        and not (select count(*) = job.passages and ${CHECKSUM} is not distinct from job.checksum
          from ${PASSAGES_OF_JOB} and (number < job.passages or job.problem is null)))
      and not exists (select from annotations where object_id = ${objectId} and kind in ('file', 'document') and since <= ${revision}
        and (select true from search_extractions job where job.object_id = ${objectId} and job.key = annotations.key and job.since = annotations.since
          and job.kind = case annotations.kind when 'file' then 'file-attribute' else annotations.kind end collate "C") is null)`,
  );
}

/** Compares the search index of an object with the catalog, and says what differs. Waiting to be indexed is no fault. */
export function checkIndex(catalog: Catalog, id: string): Promise<string | undefined> {
  return transaction(catalog, async (tx) => {
    await tx.execute(sql`set transaction isolation level repeatable read, read only`);
    const object = await findObject(tx, id);
    if (object?.kind !== 'data' || object.head === 0) return undefined;
    // A change reaches the index when it reaches the archive.
    if (await holds(tx, sql`exists (select from log_entries where object_id = ${id} and not archived)`))
      return undefined;
    const [progress] = await tx.select().from(searchProgress).where(eq(searchProgress.objectId, id));
    if (!progress) return 'The search index lacks the object.';
    const isBehind = progress.version !== object.head || progress.revision !== object.revision;
    if (isBehind && progress.changesSeen >= progress.changes) return 'The search index has missed a change.';
    if (!(await isDescribed(tx, object, progress))) return "The search index has the object's description wrong.";
    if (!(await hasNames(tx, progress))) return 'The search index has the list of its files wrong.';
    return (await hasTexts(tx, progress)) ? undefined : 'The search index has lost or changed some of its texts.';
  });
}

/** The description is found again at once, and names and texts when the worker has been through them. */
export function repairIndex(catalog: Catalog, id: string): Promise<void> {
  return transaction(catalog, (tx) => reindex(tx, id));
}
