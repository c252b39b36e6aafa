import { accessTo } from '../../core/catalog/access.js';
import { listFlagged } from '../../core/catalog/copies.js';
import { listProblems } from '../../core/catalog/problems.js';
import { WharfError } from '../../core/model/errors.js';
import { isAdministrator } from '../../core/model/roles.js';
import type { storageRoutes } from '../../core/model/routes/storage.js';
import { initialiseStore } from '../../core/storage/set-up.js';
import { storageStatus } from '../../core/storage/status.js';
import { createOperation, operationAt } from '../operations.js';
import type { Handlers } from '../route.js';

export const storageHandlers: Handlers<typeof storageRoutes> = {
  startVerification: (call) =>
    createOperation(call, async () => {
      const { services, principal, body } = call;
      if (!body.object && !isAdministrator(principal))
        throw new WharfError('forbidden', 'Verifying everything is for administrators. Name an object.');
      const object = body.object
        ? (await accessTo(services.catalog, principal, body.object, 'MANAGER')).object
        : undefined;
      const summary = `Verify ${object?.metadata.title ?? 'everything'}`;
      return {
        kind: 'verification',
        ownerId: principal.id,
        objectId: object?.id,
        summary,
        plan: { object: object?.id },
      };
    }),

  listProblems: async (call) =>
    listProblems(call.services.catalog, (await operationAt(call, 'verification')).id, call.query),

  getStorage: ({ services }) => storageStatus(services),

  listFlagged: ({ services, query }) => listFlagged(services.catalog, services.settings.minCopies, query),

  initialiseStore: async ({ services, principal, body }) => {
    await initialiseStore(services, body.store, principal);
    return storageStatus(services);
  },
};
