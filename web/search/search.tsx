import type { Child } from 'hono/jsx';
import { z } from 'zod';
import { queryStringOf } from '../../client/http.js';
import { countOf } from '../../lib/quantities.js';
import { repeated } from '../../model/routes/contract.js';
import type { Facet, SearchRequest } from '../../model/search/search.js';
import { FACETS, type Hit, type SearchResult, type Snippet } from '../../model/search/search.js';
import { ComputedFrom, Empty, Pager, When } from '../kit/parts.js';
import type { Screen } from '../kit/screen.js';
import type { Visit } from '../kit/visit.js';
import { asWords } from '../kit/words.js';

const FACET_NAMES: Record<Facet, string> = {
  published: 'Standing',
  creator: 'Creator',
  year: 'Year',
  keyword: 'Keyword',
  mediaType: 'File type',
  group: 'Group',
};
const VALUES_SHOWN = 8;

const SearchQuery = z.object({
  q: z.string().optional(),
  cursor: z.string().optional(),
  ...Object.fromEntries(FACETS.map((facet) => [facet, repeated(z.array(z.string())).optional()])),
});

export function SearchBox({ request = {} }: { request?: SearchRequest }) {
  return (
    <search>
      <form class="search" action="/search">
        {FACETS.flatMap((facet) => request[facet]?.map((value) => <input type="hidden" name={facet} value={value} />))}
        <input
          type="search"
          name="q"
          value={request.q}
          aria-label="Words to search for"
          placeholder="Titles, people, file names, contents"
        />
        <button type="submit" class="primary">
          Search
        </button>
      </form>
    </search>
  );
}

function Marked({ text, matches }: Snippet) {
  const pieces: Child[] = [];
  let position = 0;
  for (const { start, end } of matches.filter((match, index) => match.start >= (matches[index - 1]?.end ?? 0))) {
    pieces.push(text.slice(position, start), <mark>{text.slice(start, end)}</mark>);
    position = end;
  }
  return (
    <>
      {pieces}
      {text.slice(position)}
    </>
  );
}

function Found({ id, title, createdAt, snippets, inputs }: Hit) {
  const inTitle = snippets.find((snippet) => snippet.source === 'title' && snippet.text === title);
  return (
    <li>
      <h3>
        <a href={`/objects/${id}`}>{inTitle ? <Marked {...inTitle} /> : title}</a>
      </h3>
      <ComputedFrom inputs={inputs} />
      {snippets
        .filter((snippet) => snippet !== inTitle)
        .map((snippet) => (
          <p>
            <span class="faint">{snippet.source === 'text' ? snippet.name : asWords(snippet.source)}: </span>
            <Marked {...snippet} />
          </p>
        ))}
      <p class="faint">
        Deposited <When time={createdAt} isDay />
      </p>
    </li>
  );
}

function FacetValues({
  visit,
  facet,
  chosen,
  counts,
}: {
  visit: Visit;
  facet: Facet;
  chosen: string[];
  counts: SearchResult['facets'][Facet];
}) {
  const all = [
    ...chosen.filter((value) => !counts.some((one) => one.value === value)).map((value) => ({ value, count: 0 })),
    ...counts,
  ];
  const items = all.map(({ value, count }) => {
    const isChosen = chosen.includes(value);
    const href = visit.addressWith({
      cursor: undefined,
      [facet]: isChosen ? chosen.filter((one) => one !== value) : [...chosen, value],
    });
    const text = facet === 'published' ? (value === 'true' ? 'Published' : 'Not published') : value;
    return (
      <li>
        <a href={href} rel="nofollow" class={isChosen ? 'chosen' : undefined}>
          {text}
          {isChosen && <span class="unseen"> (chosen; follow to undo)</span>}
        </a>
        <span class="faint">{count.toLocaleString('en')}</span>
      </li>
    );
  });
  return all.length > 0 ? (
    <section>
      <h3>{FACET_NAMES[facet]}</h3>
      <ul>{items.slice(0, VALUES_SHOWN)}</ul>
      {items.length > VALUES_SHOWN && (
        <details>
          <summary>More</summary>
          <ul>{items.slice(VALUES_SHOWN)}</ul>
        </details>
      )}
    </section>
  ) : null;
}

export const searching: Screen = {
  path: '/search',
  audience: 'anyone',
  async show(visit) {
    const request: SearchRequest = visit.query(SearchQuery);
    const { items, next, total, facets, pending } = await visit.client.search.find(request);
    const isFiltered = FACETS.some((facet) => request[facet]);
    const advice =
      request.q || isFiltered ? (
        <>
          Nothing matches. Try fewer words, or the beginning of one with a star, as in <code>pengu*</code>.
          {!visit.user && ' Private data is found only after you sign in.'}
        </>
      ) : (
        <>
          There is nothing to find yet. <a href="/deposit">Deposit</a> some data first.
        </>
      );
    const content = (
      <>
        <SearchBox request={request} />
        <div class="columns">
          <section>
            <h2>{countOf(total, 'result')}</h2>
            {isFiltered && (
              <p>
                <a href={`/search${queryStringOf({ q: request.q })}`}>Remove all filters</a>
              </p>
            )}
            {pending > 0 && <p class="faint">Still being indexed: {countOf(pending, 'object')}.</p>}
            {items.length > 0 ? (
              <ul class="hits">
                {items.map((hit) => (
                  <Found {...hit} />
                ))}
              </ul>
            ) : (
              <Empty>{advice}</Empty>
            )}
            <Pager next={next} />
          </section>
          {(total > 0 || isFiltered) && (
            <aside class="card facets" aria-label="Filters">
              <h2>Narrow down</h2>
              {(Object.keys(FACET_NAMES) as Facet[]).map((facet) => (
                <FacetValues visit={visit} facet={facet} chosen={request[facet] ?? []} counts={facets[facet]} />
              ))}
            </aside>
          )}
        </div>
      </>
    );
    return {
      title: request.q ? `Search: ${request.q}` : 'Search',
      heading: <h1>Search</h1>,
      content,
      head: <meta name="robots" content="noindex" />,
    };
  },
};
