// What the index should hold about an object's own description.
import { sql } from 'drizzle-orm';
import { BREAK, leavesOf } from '../../lib/text/value-text.js';
import type { Metadata } from '../../model/objects/metadata.js';
import { DEFAULT_VIEW, META_VIEW } from '../../model/objects/trees.js';
import { USERS, WORLD } from '../../model/people/roles.js';
import { type Db, rows } from '../db/connection.js';
import type { searchCards } from '../db/schema/search.js';
import { attributesAt } from '../objects/metadata/annotations.js';
import { getVersion } from '../objects/objects.js';
import { newestReleased, snapshotsOf } from '../objects/snapshots.js';
import type { ObjectRow } from '../people/access.js';
import { passagesOf } from './passages.js';
import type { PassageRow } from './store.js';

export type Card = typeof searchCards.$inferSelect;
type State = Pick<Card, 'audience' | 'view' | 'version' | 'revision'> & { metadata: Metadata };

export interface Description {
  /** Its media types come later, from the worker. */
  card: Omit<Card, 'mediaTypes'>;
  metadata: Metadata;
}

export const KINDS_OF_CARD = ['title', 'metadata', 'attribute'] as const;

function storable(text: string): string {
  return text.replaceAll('\0', ' ').toWellFormed();
}

function distinct(values: string[] = []): string[] {
  return [...new Set(values.map(storable))];
}

export async function passagesOfDescription(db: Db, description: Description): Promise<PassageRow[]> {
  const { objectId, audience, revision } = description.card;
  const { title, ...metadata } = description.metadata;
  const attributes = await attributesAt(db, { object: objectId, revision });
  const texts = {
    title,
    metadata: Array.from(leavesOf(metadata), ({ text }) => text).join(BREAK),
    attribute: attributes.map(({ name, value }) => `${name}: ${value}`).join(BREAK),
  };
  return KINDS_OF_CARD.flatMap((kind) =>
    passagesOf(texts[kind]).map((passage, number) => ({ objectId, kind, key: audience, since: 0, number, ...passage })),
  );
}

/** A version that only records new metadata keeps the `tree.jsonl` of the one before. */
async function filesSinceOf(db: Db, objectId: string, version: number): Promise<number> {
  const [tree] = await rows<{ since: number }>(
    db,
    sql`select since from entries where object_id = ${objectId} and view = ${META_VIEW} and key = 'tree.jsonl'
      and since <= ${version} order by since desc limit 1`,
  );
  return tree?.since ?? version;
}

/** One for each audience that is shown something of its own. */
export async function descriptionsOf(db: Db, object: ObjectRow): Promise<Description[]> {
  const all = await snapshotsOf(db, object.id);
  const [world, users] = [newestReleased(all, WORLD), newestReleased(all, USERS)];
  const date = all.find(({ publishedAt }) => publishedAt)?.publishedAt ?? object.createdAt;
  const latest = { version: object.head, revision: object.revision, metadata: object.metadata };
  const states: State[] = [{ audience: 'insiders', view: DEFAULT_VIEW, ...latest }];
  for (const [audience, snapshot] of [
    ['world', world],
    ['users', users === world ? undefined : users],
  ] as const) {
    if (!snapshot) continue;
    const { number: version, revision, metadata } = await getVersion(db, object.id, snapshot.version);
    states.push({ audience, view: snapshot.embargoedUntil ? null : snapshot.view, version, revision, metadata });
  }
  const descriptions: Description[] = [];
  for (const { metadata, ...state } of states) {
    const statedYear = 'publicationYear' in metadata ? metadata.publicationYear : undefined;
    const card = {
      ...state,
      objectId: object.id,
      title: storable(metadata.title),
      creators: distinct(metadata.creators.map(({ name }) => name)),
      keywords: distinct(metadata.keywords),
      year: storable(String(statedYear ?? date.getUTCFullYear())),
      published: Boolean(users),
      filesSince: await filesSinceOf(db, object.id, state.version),
    };
    descriptions.push({ card, metadata });
  }
  return descriptions;
}
