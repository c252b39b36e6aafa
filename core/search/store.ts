import { type SQL, sql } from 'drizzle-orm';
import type { SourceKind } from '../../model/search/search.js';
import type { Db } from '../db/connection.js';
import type { Passage } from './passages.js';

export interface Source {
  objectId: string;
  kind: SourceKind;
  key: string;
  since: number;
}

export type PassageRow = Source & Passage & { number: number; sha256?: string };

export const SOURCE_COLUMNS = sql`"objectId" text, kind text, key text, since int`;

export function givenPassages(passages: PassageRow[]): SQL {
  return sql`json_to_recordset(${JSON.stringify(passages)})
    as given (${SOURCE_COLUMNS}, number int, text text, words tsvector, sha256 text)`;
}

/** Safe to repeat. Passages of an object that has been purged are dropped. */
export async function storePassages(db: Db, passages: PassageRow[]): Promise<void> {
  if (passages.length === 0) return;
  await db.execute(sql`insert into search_passages (object_id, kind, key, since, number, text, words, sha256)
    select given.* from ${givenPassages(passages)}
    where (select true from search_progress where object_id = given."objectId")
    on conflict do nothing`);
}

/**
 * Whoever overfills a GIN index's pending list has to merge it. With a lower limit that falls to the indexer, and not to
 * a user's request. Nor need the indexer wait for the disk: what a crash loses is still marked as to do.
 */
export async function workInBackground(tx: Db): Promise<void> {
  await tx.execute(sql`set local gin_pending_list_limit = '2MB'; set local synchronous_commit = off`);
}

/** Sums up the rows of `search_passages` in scope, in any order. Null for none. */
export const CHECKSUM = sql`sum(('x' || left(md5(number || ' ' || text || words::text), 15))::bit(60)::bigint)::text`;

/** The passages of the row `job` of `search_extractions`. */
export const PASSAGES_OF_JOB = sql`search_passages
  where object_id = job.object_id and kind = job.kind and key = job.key and since = job.since`;
