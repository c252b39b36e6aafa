import { getApp, listApps } from '../../../core/tasks/apps.js';
import { addApp } from '../../../core/transfers/ingest/add-app.js';
import type { appRoutes } from '../../../model/routes/tasks/apps.js';
import { bodyOf } from '../../request.js';
import type { Handlers } from '../../route.js';

export const appHandlers: Handlers<typeof appRoutes> = {
  addApp: ({ c, services, principal, query }) => {
    const { keyword, argument, cpus, memory, disk, processes, seconds, ...named } = query;
    const resources = Object.fromEntries(
      Object.entries({ cpus, memory, disk, processes, seconds }).filter(([, amount]) => amount),
    );
    const app = { ...named, keywords: keyword, arguments: argument, resources };
    return addApp(services, principal, app, bodyOf(c), (id) => services.changes.awaitRest(id, c.req.raw.signal));
  },

  listApps: ({ services, query }) => listApps(services.catalog, query),

  getApp: ({ services, param }) => getApp(services.catalog, param('name'), param('version')),
};
