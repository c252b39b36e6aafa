import { type SQL, sql } from 'drizzle-orm';
import { systemCode, WharfError } from '../../lib/errors.js';
import type { Principal } from '../../model/people/roles.js';
import { FACETS, type Facet, type Hit, type SearchRequest, type SearchResult } from '../../model/search/search.js';
import { type Catalog, type Db, only, rows, transaction } from '../db/connection.js';
import { keyOfCursor, type PageRequest, pageOf } from '../db/paging.js';
import { isListed, withInputs } from '../objects/results.js';
import { countPending } from './indexing-state.js';
import { candidatesFor, scoresOf, snippetsOf } from './matching.js';
import { type Term, termsOf } from './terms.js';
import { joinCard, readableCards } from './visibility.js';

const VALUES_IN_FACET = 20;
const TIMEOUT = '30s';
const QUERY_CANCELLED = '57014';

/** A card's values for each facet, as an array. */
const VALUES: Record<Facet, SQL> = {
  group: sql`array[group_name]`,
  creator: sql`creators`,
  year: sql`array[year]`,
  mediaType: sql`media_types`,
  keyword: sql`keywords`,
  published: sql`array[published::text]`,
};

type Request = SearchRequest & PageRequest;
type Found = Pick<SearchResult, 'total' | 'facets'> & { page: (Omit<Hit, 'snippets'> & { position: number })[] };

function filterOf(request: Request): SQL {
  const conditions = FACETS.filter((facet) => request[facet]?.length).map(
    (facet) => sql`${VALUES[facet]} && ${sql.param(request[facet])}::text[]`,
  );
  return sql.join([isListed(sql`cards.object_id`), ...conditions], sql` and `);
}

function countsOf(facet: Facet): SQL {
  return sql`${facet}::text, (select coalesce(json_agg(counted), '[]') from (
    select value, count(*) from (select unnest(${VALUES[facet]}) collate "C" as value from hits) given
    where value is not null group by value order by count(*) desc, value limit ${VALUES_IN_FACET}) counted)`;
}

function afterCursor(cursor: string | undefined): SQL {
  if (!cursor) return sql`true`;
  const [score, position] = keyOfCursor(cursor, /^\d{1,9} \d{1,15}$/).split(' ');
  return sql`(score, position) < (${score}::int, ${position}::bigint)`;
}

/** Selects the card and `score` of each object that has the terms. */
async function scoredCards(tx: Db, principal: Principal, terms: Term[], query: string): Promise<SQL> {
  // No query asks for everything. One that has only punctuation finds nothing.
  if (terms.length === 0)
    return sql`select *, 0 as score from (${readableCards(principal)}) card where ${query.trim() === ''}`;
  // The planner takes a match for a cheap test of a row, though it has to fetch and unpack a passage's words.
  await tx.execute(sql`set local enable_seqscan = off`);
  const scores = scoresOf(principal, terms, await candidatesFor(tx, terms));
  return sql`select card.*, score from (${scores}) scored ${joinCard(principal, sql`scored.object_id`)}`;
}

async function searchIn(tx: Db, principal: Principal, request: Request): Promise<SearchResult> {
  const { q = '', cursor, limit } = request;
  const terms = termsOf(q);
  // One snapshot for all statements, or a hit's snippets could come from a later state than its title.
  await tx.execute(sql`set transaction isolation level repeatable read, read only;
    set local statement_timeout = '${sql.raw(TIMEOUT)}'; set local work_mem = '32MB'`);
  const query = sql`with hits as materialized (
      select * from (${await scoredCards(tx, principal, terms, q)}) cards where ${filterOf(request)})
    select (select count(*) from hits) as total, json_build_object(${sql.join(FACETS.map(countsOf), sql`, `)}) as facets,
      (select coalesce(json_agg(hit), '[]') from (
        select object_id as id, title, version, created_at as "createdAt", score, position from hits
        where ${afterCursor(cursor)} order by score desc, position desc limit ${limit + 1}) hit) as page`;
  const { total, facets, page } = only(await rows<Found>(tx, query));
  const { items, next } = pageOf(page, limit, ({ score, position }) => `${score} ${position}`);
  const ids = items.map(({ id }) => id);
  const snippets = await snippetsOf(tx, principal, terms, ids);
  return {
    items: (await withInputs(tx, principal, items)).map(({ position, ...hit }) => ({
      ...hit,
      createdAt: new Date(hit.createdAt).toISOString(),
      snippets: snippets.get(hit.id) ?? [],
    })),
    next,
    total,
    facets,
    pending: await countPending(tx, principal),
  };
}

export async function search(catalog: Catalog, principal: Principal, request: Request): Promise<SearchResult> {
  try {
    return await transaction(catalog, (tx) => searchIn(tx, principal, request));
  } catch (error) {
    if (systemCode(error) !== QUERY_CANCELLED) throw error;
    throw new WharfError('limit-exceeded', `The search took more than ${TIMEOUT}. Add a rarer word.`);
  }
}
