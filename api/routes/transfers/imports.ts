import { groupToCreateIn } from '../../../core/people/groups.js';
import { listImported } from '../../../core/transfers/ingest/imports.js';
import type { importRoutes } from '../../../model/routes/transfers/imports.js';
import type { Handlers } from '../../route.js';

export const importHandlers: Handlers<typeof importRoutes> = {
  listImported: async ({ services: { catalog }, principal, query }) =>
    listImported(catalog, (await groupToCreateIn(catalog, principal, query.group)).id, query),
};
