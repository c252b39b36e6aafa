import { groupToCreateIn } from '../../core/catalog/groups.js';
import { listImported } from '../../core/catalog/imports.js';
import type { importRoutes } from '../../core/model/routes/imports.js';
import type { Handlers } from '../route.js';

export const importHandlers: Handlers<typeof importRoutes> = {
  listImported: async ({ services: { catalog }, principal, query }) =>
    listImported(catalog, (await groupToCreateIn(catalog, principal, query.group)).id, query),
};
