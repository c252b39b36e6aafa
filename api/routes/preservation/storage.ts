import { accessTo } from '../../../core/people/access.js';
import { listProblems } from '../../../core/preservation/fixity/problems.js';
import { initialiseStore } from '../../../core/preservation/replication/set-up-stores.js';
import { storageStatus } from '../../../core/preservation/replication/status.js';
import { listFlagged } from '../../../core/storage/copies.js';
import { WharfError } from '../../../lib/errors.js';
import { isAdministrator } from '../../../model/people/roles.js';
import type { storageRoutes } from '../../../model/routes/preservation/storage.js';
import { createOperation, operationAt } from '../../operations.js';
import type { Handlers } from '../../route.js';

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
