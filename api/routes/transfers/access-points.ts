import { ingestDrop } from '../../../core/transfers/folders/drop-folder.js';
import type { accessPointRoutes } from '../../../model/routes/transfers/access-points.js';
import { presentCreated } from '../../operations.js';
import type { Handlers } from '../../route.js';

export const accessPointHandlers: Handlers<typeof accessPointRoutes> = {
  listAccessPoints: async ({ services }) => ({ accessPoints: ['http' as const, ...services.settings.accessPoints] }),

  ingestDrop: async (call) => {
    const { services, principal, body, param, idToCreate } = call;
    return presentCreated(call, await ingestDrop(services, principal, param('group'), body, idToCreate));
  },
};
