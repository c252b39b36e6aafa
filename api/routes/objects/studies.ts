import { type Db, transaction } from '../../../core/db/connection.js';
import { checkIfMatch, etagOf } from '../../../core/db/etags.js';
import {
  addStudy,
  editStudy,
  getStudy,
  listStudies,
  removeStudy,
  studyFor,
} from '../../../core/objects/studies/studies.js';
import type { Role } from '../../../model/people/roles.js';
import type { studyRoutes } from '../../../model/routes/objects/studies.js';
import { tagged } from '../../revising.js';
import type { Call, Handlers } from '../../route.js';

async function lockStudy(tx: Db, { c, principal, param }: Call<'user'>, needed: Role) {
  const { row } = await studyFor(tx, principal, param('id'), needed, 'update');
  checkIfMatch(c.req.header('if-match'), etagOf(row));
  return row;
}

export const studyHandlers: Handlers<typeof studyRoutes> = {
  addStudy: async ({ c, services, principal, body, idToCreate }) => {
    const id = await idToCreate();
    return transaction(services.catalog, async (tx) => {
      await addStudy(tx, principal, id, body);
      return tagged(c, await getStudy(tx, principal, id));
    });
  },

  listStudies: ({ services, principal, query }) => listStudies(services.catalog, principal, query),

  getStudy: async ({ c, services, principal, param }) =>
    tagged(c, await getStudy(services.catalog, principal, param('id'))),

  editStudy: (call) =>
    transaction(call.services.catalog, async (tx) => {
      const needed = 'manager' in call.body || 'legalNote' in call.body ? 'MANAGER' : 'MEMBER';
      await editStudy(tx, call.principal, await lockStudy(tx, call, needed), call.body);
      return tagged(call.c, await getStudy(tx, call.principal, call.param('id')));
    }),

  removeStudy: (call) =>
    transaction(call.services.catalog, async (tx) => {
      await removeStudy(tx, call.principal, await lockStudy(tx, call, 'MANAGER'));
      return { id: call.param('id') };
    }),
};
