import { type SQL, sql } from 'drizzle-orm';
import type { Principal } from '../../model/people/roles.js';
import { type Snippet, SOURCE_WEIGHTS, type SourceKind } from '../../model/search/search.js';
import { type Db, rows } from '../db/connection.js';
import { excerptOf } from './excerpt.js';
import { type Term, tsqueryOf } from './terms.js';
import { joinCard, NAME_OF_SOURCE } from './visibility.js';

/** A term in no more passages than this narrows the search. */
const RARE = 2000;
const SNIPPETS_IN_HIT = 3;

function tableOf(terms: Term[]): SQL {
  const values = terms.map(
    (term, number) =>
      sql`(${number}::int, ${tsqueryOf(term)}::tsquery, ${term.isRequired}::bool, ${term.words.length}::int)`,
  );
  return sql`(values ${sql.join(values, sql`, `)}) term (number, query, required, length)`;
}

/** The objects that have all the rare terms, so that common ones need be sought only there. Undefined if none is rare. */
export async function candidatesFor(db: Db, terms: Term[]): Promise<string[] | undefined> {
  const lists = await rows<{ ids: string[] }>(
    db,
    sql`select ids from (select array(select object_id from search_passages where words @@ term.query limit ${RARE + 1}) as ids
      from ${tableOf(terms)} where required offset 0) probed where cardinality(ids) <= ${RARE}`,
  );
  const [first, ...others] = lists.map(({ ids }) => new Set(ids));
  return first && [...first].filter((id) => others.every((other) => other.has(id)));
}

/** Selects a row for each term in each passage that the principal may read. Its `worth` depends on no other passage. */
function matchesOf(principal: Principal, terms: Term[], objects: string[] | undefined): SQL {
  const anyTerm = terms.map((term) => `(${tsqueryOf(term)})`).join(' | ');
  return sql`with source as materialized (
      select object_id, kind, key, since, number, words from search_passages
      where words @@ ${anyTerm}::tsquery ${objects ? sql`and object_id = any(${sql.param(objects)}::text[])` : sql``}
    ), named as materialized (
      select source.*, ${NAME_OF_SOURCE} as name from source ${joinCard(principal, sql`source.object_id`)}
    )
    select object_id, kind, key, since, named.number, name, term.number as term, required,
      (${JSON.stringify(SOURCE_WEIGHTS)}::jsonb -> kind)::int * term.length * (1 + 4 * ts_rank(words, term.query)) as worth
    from named join ${tableOf(terms)} on words @@ term.query where name is not null`;
}

/** Selects `object_id` and `score` of the objects that have every required term somewhere. */
export function scoresOf(principal: Principal, terms: Term[], candidates: string[] | undefined): SQL {
  return sql`select object_id, sum(round(100 * worth))::int as score
    from (select object_id, required, max(worth) as worth from (${matchesOf(principal, terms, candidates)}) matches
      group by object_id, term, required) best
    group by object_id having count(*) filter (where required) = ${terms.filter(({ isRequired }) => isRequired).length}`;
}

/** For each object, the passages in which its terms count most. */
export async function snippetsOf(
  db: Db,
  principal: Principal,
  terms: Term[],
  objects: string[],
): Promise<Map<string, Snippet[]>> {
  const snippets = new Map(objects.map((id): [string, Snippet[]] => [id, []]));
  if (terms.length === 0 || objects.length === 0) return snippets;
  const passage = sql`object_id, kind, key, since, number`;
  const found = await rows<{ id: string; source: SourceKind; name: string; text: string }>(
    db,
    sql`with totalled as (
        select *, sum(worth) over (partition by ${passage}) as total from (${matchesOf(principal, terms, objects)}) matches
      ), best as (
        select distinct on (object_id, term) * from totalled order by object_id, term, total desc, name, ${passage}
      ), chosen as (
        select *, row_number() over (partition by object_id order by total desc, name, ${passage}) as place
        from (select distinct ${passage}, name, total from best) once
      )
      select object_id as id, kind as source, name, (select text from search_passages where (${passage})
          = (chosen.object_id, chosen.kind, chosen.key, chosen.since, chosen.number)) as text
      from chosen where place <= ${SNIPPETS_IN_HIT} order by place`,
  );
  for (const { id, source, name, text } of found)
    snippets.get(id)?.push({ source, name: name || undefined, ...excerptOf(text, terms) });
  return snippets;
}
