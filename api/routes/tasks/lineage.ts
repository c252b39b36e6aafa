import { chooseVersion, readableTree } from '../../../core/objects/choices.js';
import { lineageOf } from '../../../core/objects/lineage.js';
import { listMadeFolders } from '../../../core/objects/results.js';
import { accessTo } from '../../../core/people/access.js';
import { compareReproduction, specToReproduce } from '../../../core/tasks/reproduce.js';
import { listStale } from '../../../core/tasks/stale.js';
import type { lineageRoutes } from '../../../model/routes/tasks/lineage.js';
import type { Handlers } from '../../route.js';
import { submit } from './pipelines.js';

export const lineageHandlers: Handlers<typeof lineageRoutes> = {
  getLineage: async ({ services: { catalog }, principal, query, param }) =>
    lineageOf(catalog, principal, await chooseVersion(catalog, await accessTo(catalog, principal, param('id')), query)),

  listMadeFolders: async ({ services: { catalog }, principal, query, param }) =>
    listMadeFolders(catalog, principal, await readableTree(catalog, principal, param('id'), query), query),

  listStale: ({ services, principal, query }) => listStale(services.catalog, principal, query),

  startReproduction: (call) => submit(call, (tx, id) => specToReproduce(tx, call.principal, id, call.body)),

  compareReproduction: ({ services, principal, param, query }) =>
    compareReproduction(services.catalog, principal, param('id'), query),
};
