import {
  addInvestigation,
  editInvestigation,
  getInvestigation,
  listInvestigations,
  listPlacedObjects,
  place,
  removeInvestigation,
} from '../../../core/objects/studies/investigations.js';
import { accessTo } from '../../../core/people/access.js';
import type { investigationRoutes } from '../../../model/routes/objects/investigations.js';
import { editRequestOf, revise, tagged } from '../../revising.js';
import type { Handlers } from '../../route.js';

export const investigationHandlers: Handlers<typeof investigationRoutes> = {
  addInvestigation: async ({ c, services, principal, body, idToCreate }) =>
    tagged(c, await addInvestigation(services.catalog, principal, await idToCreate(), body)),

  listInvestigations: ({ services, principal, query }) => listInvestigations(services.catalog, principal, query),

  getInvestigation: async ({ c, services, principal, param }) =>
    tagged(c, await getInvestigation(services.catalog, principal, param('id'))),

  editInvestigation: async (call) =>
    tagged(call.c, await editInvestigation(call.services.catalog, editRequestOf(call), call.body)),

  removeInvestigation: (call) => removeInvestigation(call.services.catalog, editRequestOf(call)),

  listPlacedObjects: ({ services, principal, query, param }) =>
    listPlacedObjects(services.catalog, principal, param('id'), query),

  getPlacement: async ({ c, services, principal, param }) => {
    const { object } = await accessTo(services.catalog, principal, param('id'), 'GUEST');
    return { investigation: tagged(c, object).investigationId };
  },

  placeObject: (call) => revise(call, place(call.principal, call.body.investigation)),
};
