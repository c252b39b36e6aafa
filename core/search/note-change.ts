import { and, eq, inArray, type SQL, sql } from 'drizzle-orm';
import type { Db } from '../db/connection.js';
import { prepared, selectorOf } from '../db/prepared.js';
import { searchCards, searchExtractions, searchPassages, searchProgress } from '../db/schema/search.js';
import { findObject } from '../objects/objects.js';
import { type Card, type Description, descriptionsOf, KINDS_OF_CARD, passagesOfDescription } from './cards.js';
import { storePassages } from './store.js';

const selectCards = selectorOf(searchCards);

function passagesOfCard({ objectId, audience }: Pick<Card, 'objectId' | 'audience'>): SQL | undefined {
  const { kind, key } = searchPassages;
  return and(eq(searchPassages.objectId, objectId), inArray(kind, KINDS_OF_CARD), eq(key, audience));
}

async function writeCard(tx: Db, description: Description, cards: Card[]): Promise<void> {
  const { view, filesSince, audience, version, revision } = description.card;
  const counted = cards.find((other) => other.filesSince === filesSince && other.view === view && other.mediaTypes);
  const card = { ...description.card, mediaTypes: view ? (counted?.mediaTypes ?? null) : [] };
  const target = [searchCards.objectId, searchCards.audience];
  await prepared(tx, tx.insert(searchCards).values(card).onConflictDoUpdate({ target, set: card }));
  const old = cards.find((other) => other.audience === audience);
  if (old?.version === version && old.revision === revision) return;
  await tx.delete(searchPassages).where(passagesOfCard(card));
  await storePassages(tx, await passagesOfDescription(tx, description));
}

/**
 * Runs in the transaction that shows any change to an object. It indexes the object's own description, and leaves all
 * that grows with the number of files to the worker.
 */
export async function noteChange(tx: Db, objectId: string): Promise<void> {
  const object = await findObject(tx, objectId);
  if (object?.kind !== 'data' || object.head === 0) return;
  await prepared(
    tx,
    sql`insert into search_progress (object_id) values (${objectId})
    on conflict (object_id) do update set changes = search_progress.changes + 1`,
  );
  const cards = await selectCards(tx, sql`object_id = ${objectId}`);
  const descriptions = await descriptionsOf(tx, object);
  for (const description of descriptions) await writeCard(tx, description, cards);
  for (const { audience } of cards) {
    if (descriptions.some(({ card }) => card.audience === audience)) continue;
    await tx.delete(searchPassages).where(passagesOfCard({ objectId, audience }));
    await tx.delete(searchCards).where(and(eq(searchCards.objectId, objectId), eq(searchCards.audience, audience)));
  }
}

/** Throws away all that the index has of an object, and starts again. */
export async function reindex(tx: Db, objectId: string): Promise<void> {
  // The first waits for the worker's present step, and the second for a change that is being noted.
  await tx.execute(sql`select pg_advisory_xact_lock(hashtextextended('search ' || ${objectId}, 0))`);
  await tx
    .update(searchProgress)
    .set({ changesSeen: 0, version: 0, revision: 0, namesChecksum: 0, pass: null })
    .where(eq(searchProgress.objectId, objectId));
  for (const table of [searchExtractions, searchPassages, searchCards])
    await tx.delete(table).where(eq(table.objectId, objectId));
  await noteChange(tx, objectId);
}
