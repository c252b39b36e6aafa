import { planErasure, previewErasure } from '../../../core/preservation/erasure/plan-erasure.js';
import type { erasureRoutes } from '../../../model/routes/preservation/erasures.js';
import { createOperation } from '../../operations.js';
import type { Handlers } from '../../route.js';

export const erasureHandlers: Handlers<typeof erasureRoutes> = {
  previewErasure: ({ services, principal, param, body }) =>
    previewErasure(services.catalog, principal, param('id'), body),
  startErasure: (call) =>
    createOperation(call, () => planErasure(call.services.catalog, call.principal, call.param('id'), call.body)),
};
