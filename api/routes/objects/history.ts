import { diffVersions } from '../../../core/objects/files/diff.js';
import { listRevisions } from '../../../core/objects/metadata/revisions.js';
import { accessTo } from '../../../core/people/access.js';
import type { historyRoutes } from '../../../model/routes/objects/history.js';
import type { Handlers } from '../../route.js';

export const historyHandlers: Handlers<typeof historyRoutes> = {
  listRevisions: async ({ services: { catalog }, principal, query, param }) =>
    listRevisions(catalog, principal, (await accessTo(catalog, principal, param('id'), 'GUEST')).object, query),

  diffVersions: async ({ services: { catalog }, principal, query, param }) =>
    diffVersions(catalog, principal, await accessTo(catalog, principal, param('id')), query),
};
