import { z } from 'zod';
import { FacetFilter, Indexing, SearchResult, SearchWords } from '../../search/search.js';
import { type Contracts, pageQuery, repeated } from '../contract.js';

const filter = repeated(FacetFilter).optional();

export const searchRoutes = {
  search: {
    method: 'GET',
    path: '/search',
    summary: 'Search the objects that you may read, best first',
    description: 'Each facet is also a filter. Repeat one to allow several values.',
    audience: 'anyone',
    query: pageQuery(20, 100).extend({
      q: SearchWords.optional().describe('Words, "phrases" and beginnings*. A hit has all of them.'),
      group: filter,
      creator: filter,
      year: filter,
      mediaType: filter,
      keyword: filter,
      published: repeated(z.array(z.enum(['true', 'false']))).optional(),
    }),
    response: SearchResult,
  },
  getIndexing: {
    method: 'GET',
    path: '/objects/{id}/indexing',
    summary: 'See whether an object is still being indexed, and which texts could not be',
    audience: 'anyone',
    query: pageQuery(100, 1000),
    response: Indexing,
  },
} as const satisfies Contracts;
