import { chooseVersion } from '../../../core/objects/choices.js';
import { lineageOf } from '../../../core/objects/lineage.js';
import { accessTo } from '../../../core/people/access.js';
import { compareReproduction, specsToReproduce } from '../../../core/tasks/reproduce.js';
import { listStale } from '../../../core/tasks/stale.js';
import type { lineageRoutes } from '../../../model/routes/tasks/lineage.js';
import type { Handlers } from '../../route.js';
import { submit } from './pipelines.js';

export const lineageHandlers: Handlers<typeof lineageRoutes> = {
  getLineage: async ({ services: { catalog }, principal, query, param }) =>
    lineageOf(catalog, principal, await chooseVersion(catalog, await accessTo(catalog, principal, param('id')), query)),

  listStale: ({ services, principal, query }) => listStale(services.catalog, principal, query),

  startReproduction: (call) =>
    submit(call, (id) => specsToReproduce(call.services.catalog, call.principal, id, call.body)),

  compareReproduction: ({ services, principal, param, query }) =>
    compareReproduction(services.catalog, principal, param('id'), query),
};
