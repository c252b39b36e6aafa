import { accessTo } from '../../../core/people/access.js';
import { indexingOf } from '../../../core/search/indexing-state.js';
import { search } from '../../../core/search/search.js';
import type { searchRoutes } from '../../../model/routes/search/search.js';
import type { Handlers } from '../../route.js';

export const searchHandlers: Handlers<typeof searchRoutes> = {
  search: ({ services, principal, query }) => search(services.catalog, principal, query),

  getIndexing: async ({ services: { catalog }, principal, query, param }) =>
    indexingOf(catalog, principal, (await accessTo(catalog, principal, param('id'))).object.id, query),
};
