import { appNamed, getApp, listApps } from '../../../core/tasks/apps.js';
import { reinstateApps, retireApps } from '../../../core/tasks/retire-apps.js';
import { requestToRepeat } from '../../../core/tasks/run-again.js';
import { addApp } from '../../../core/transfers/ingest/add-app.js';
import type { appRoutes } from '../../../model/routes/tasks/apps.js';
import { bodyOf } from '../../request.js';
import type { Handlers } from '../../route.js';

export const appHandlers: Handlers<typeof appRoutes> = {
  addApp: ({ c, services, principal, query }) => {
    const { keyword, argument, cpus, memory, disk, processes, seconds, ...named } = query;
    const resources = { cpus, memory, disk, processes, seconds };
    const app = { ...named, keywords: keyword, arguments: argument, resources };
    return addApp(services, principal, app, bodyOf(c), (id) => services.changes.awaitRest(id, c.req.raw.signal));
  },

  listApps: ({ services, query }) => listApps(services.catalog, query),

  getApp: ({ services, param }) => getApp(services.catalog, param('name'), param('version')),

  findApp: ({ services, param }) => appNamed(services.catalog, param('reference')),

  retireApp: async ({ services, principal, param, body }) => ({
    items: await retireApps(services.catalog, principal, param('reference'), body.reason),
    next: null,
  }),

  reinstateApp: async ({ services, principal, param }) => ({
    items: await reinstateApps(services.catalog, principal, param('reference')),
    next: null,
  }),

  getTaskRequest: ({ services, principal, param, query }) =>
    requestToRepeat(services, principal, param('id'), query.newest),
};
