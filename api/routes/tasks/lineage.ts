import { chooseVersion, readableTree } from '../../../core/objects/choices.js';
import { lineageOf } from '../../../core/objects/lineage.js';
import { accessTo } from '../../../core/people/access.js';
import { compareTrees, specsToReproduce } from '../../../core/tasks/reproduce.js';
import { listStale } from '../../../core/tasks/stale.js';
import { WharfError } from '../../../lib/errors.js';
import type { lineageRoutes } from '../../../model/routes/tasks/lineage.js';
import { operationAt } from '../../operations.js';
import type { Handlers } from '../../route.js';
import { submit } from './pipelines.js';

export const lineageHandlers: Handlers<typeof lineageRoutes> = {
  getLineage: async ({ services: { catalog }, principal, query, param }) =>
    lineageOf(catalog, principal, await chooseVersion(catalog, await accessTo(catalog, principal, param('id')), query)),

  listStale: ({ services, principal, query }) => listStale(services.catalog, principal, query),

  startReproduction: (call) => {
    const { services, principal, body } = call;
    return submit(call, async (id) => {
      const tree = await readableTree(services.catalog, principal, body.object, body);
      return specsToReproduce(services.catalog, principal, id, tree, body.group);
    });
  },

  compareReproduction: async (call) => {
    const { catalog } = call.services;
    const { id, plan, objectId, version } = await operationAt(call, 'task');
    if (!plan.reproduces) throw new WharfError('not-found', `Task ${id} is no reproduction.`);
    if (!objectId || !version) throw new WharfError('wrong-state', `Task ${id} has no output yet.`);
    const recorded = await readableTree(catalog, call.principal, plan.reproduces.object, plan.reproduces);
    return compareTrees(
      catalog,
      recorded,
      await readableTree(catalog, call.principal, objectId, { version }),
      call.query,
    );
  },
};
