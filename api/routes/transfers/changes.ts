import { editIngest, planRevert, startTreeEdit } from '../../../core/transfers/ingest/edit-tree.js';
import { countEdits } from '../../../model/objects/changes.js';
import type { changeRoutes } from '../../../model/routes/transfers/changes.js';
import { createOperation, presentCreated, writableIngest } from '../../operations.js';
import type { Handlers } from '../../route.js';

export const changeHandlers: Handlers<typeof changeRoutes> = {
  editIngest: async (call) => {
    await editIngest(call.services, await writableIngest(call), call.body);
    return { edits: countEdits(call.body) };
  },
  editTree: async (call) => {
    const { services, principal, param, body } = call;
    return presentCreated(call, await startTreeEdit(services, principal, await call.idToCreate(), param('id'), body));
  },
  revertObject: (call) =>
    createOperation(call, () => planRevert(call.services.catalog, call.principal, call.param('id'), call.body)),
};
