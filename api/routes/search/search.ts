import { indexingOf } from '../../../core/search/indexing-state.js';
import { search } from '../../../core/search/search.js';
import type { searchRoutes } from '../../../model/routes/search/search.js';
import type { Handlers } from '../../route.js';

export const searchHandlers: Handlers<typeof searchRoutes> = {
  search: ({ services, principal, query }) => search(services.catalog, principal, query),

  getIndexing: ({ services, principal, query, param }) => indexingOf(services.catalog, principal, param('id'), query),
};
