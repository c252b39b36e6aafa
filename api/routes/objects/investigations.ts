import { type Db, transaction } from '../../../core/db/connection.js';
import { checkIfMatch, etagOf } from '../../../core/db/etags.js';
import {
  addInvestigation,
  editInvestigation,
  getInvestigation,
  investigationFor,
  listInvestigations,
  listPlacedObjects,
  removeInvestigation,
} from '../../../core/objects/studies/investigations.js';
import { place } from '../../../core/objects/studies/place.js';
import { accessTo } from '../../../core/people/access.js';
import type { Role } from '../../../model/people/roles.js';
import type { investigationRoutes } from '../../../model/routes/objects/investigations.js';
import { revise, tagged } from '../../revising.js';
import type { Call, Handlers } from '../../route.js';

async function lockInvestigation(tx: Db, { c, principal, param }: Call<'user'>, needed: Role) {
  const { row } = await investigationFor(tx, principal, param('id'), needed, 'update');
  checkIfMatch(c.req.header('if-match'), etagOf(row));
  return row;
}

export const investigationHandlers: Handlers<typeof investigationRoutes> = {
  addInvestigation: async ({ c, services, principal, body, idToCreate }) => {
    const id = await idToCreate();
    return transaction(services.catalog, async (tx) => {
      await addInvestigation(tx, principal, id, body);
      return tagged(c, await getInvestigation(tx, principal, id));
    });
  },

  listInvestigations: ({ services, principal, query }) => listInvestigations(services.catalog, principal, query),

  getInvestigation: async ({ c, services, principal, param }) =>
    tagged(c, await getInvestigation(services.catalog, principal, param('id'))),

  editInvestigation: (call) =>
    transaction(call.services.catalog, async (tx) => {
      const needed = call.body.requiredSchemas ? 'MANAGER' : 'MEMBER';
      await editInvestigation(tx, call.principal, await lockInvestigation(tx, call, needed), call.body);
      return tagged(call.c, await getInvestigation(tx, call.principal, call.param('id')));
    }),

  removeInvestigation: (call) =>
    transaction(call.services.catalog, async (tx) => {
      await removeInvestigation(tx, call.principal, await lockInvestigation(tx, call, 'MANAGER'));
      return { id: call.param('id') };
    }),

  listPlacedObjects: ({ services, principal, query, param }) =>
    listPlacedObjects(services.catalog, principal, param('id'), query),

  getPlacement: async ({ c, services, principal, param }) => {
    const { object } = await accessTo(services.catalog, principal, param('id'), 'GUEST');
    return { investigation: tagged(c, object).investigationId };
  },

  placeObject: (call) => revise(call, place(call.principal, call.body.investigation)),
};
