import { depositAttributes, listReceived, removeReceived } from '../../../core/transfers/ingest/open-ingest.js';
import { checkPath } from '../../../lib/paths.js';
import type { receivedRoutes } from '../../../model/routes/transfers/received.js';
import { writableIngest } from '../../operations.js';
import type { Handlers } from '../../route.js';

export const receivedHandlers: Handlers<typeof receivedRoutes> = {
  listReceived: ({ services, principal, param, query }) =>
    listReceived(services.catalog, principal, param('id'), query),

  removeReceived: async (call) => {
    const [ingest, path] = [await writableIngest(call), checkPath(call.param('path'))];
    await removeReceived(call.services, ingest, path);
    return { path };
  },

  depositAttributes: async (call) => {
    await depositAttributes(call.services, await writableIngest(call), call.body.items);
    return { items: call.body.items.length };
  },
};
