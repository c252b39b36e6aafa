import { accessTo } from '../../core/catalog/access.js';
import { diffVersions } from '../../core/catalog/diff.js';
import { listRevisions } from '../../core/catalog/revisions.js';
import type { historyRoutes } from '../../core/model/routes/history.js';
import type { Handlers } from '../route.js';

export const historyHandlers: Handlers<typeof historyRoutes> = {
  listRevisions: async ({ services: { catalog }, principal, query, param }) =>
    listRevisions(catalog, principal, (await accessTo(catalog, principal, param('id'), 'GUEST')).object, query),

  diffVersions: async ({ services: { catalog }, principal, query, param }) =>
    diffVersions(catalog, principal, await accessTo(catalog, principal, param('id')), query),
};
