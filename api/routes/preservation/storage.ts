import { planVerification } from '../../../core/preservation/fixity/plan-verification.js';
import { listProblems } from '../../../core/preservation/fixity/problems.js';
import { initialiseStore } from '../../../core/preservation/replication/set-up-stores.js';
import { storageStatus } from '../../../core/preservation/replication/status.js';
import { listFlagged } from '../../../core/storage/copies.js';
import type { storageRoutes } from '../../../model/routes/preservation/storage.js';
import { createOperation, operationAt } from '../../operations.js';
import type { Handlers } from '../../route.js';

export const storageHandlers: Handlers<typeof storageRoutes> = {
  startVerification: (call) =>
    createOperation(call, () => planVerification(call.services.catalog, call.principal, call.body.object)),

  listProblems: async (call) =>
    listProblems(call.services.catalog, (await operationAt(call, 'verification')).id, call.query),

  getStorage: ({ services }) => storageStatus(services),

  listFlagged: ({ services, query }) => listFlagged(services.catalog, services.settings.minCopies, query),

  initialiseStore: async ({ services, principal, body }) => {
    await initialiseStore(services, body.store, principal);
    return storageStatus(services);
  },
};
