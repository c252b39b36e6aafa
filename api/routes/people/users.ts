import { addAccount, editAccount, listUsers, visibleUser } from '../../../core/people/accounts.js';
import type { userRoutes } from '../../../model/routes/people/users.js';
import { editRequestOf, withEtag } from '../../revising.js';
import type { Handlers } from '../../route.js';

export const userHandlers: Handlers<typeof userRoutes> = {
  getMe: async ({ c, services, principal }) =>
    withEtag(c, await visibleUser(services.catalog, principal, principal.name)),
  listUsers: ({ services, principal, query }) => listUsers(services.catalog, principal, query),
  getUser: async ({ c, services, principal, param }) =>
    withEtag(c, await visibleUser(services.catalog, principal, param('user'))),
  addUser: async ({ services, principal, body, idToCreate }) =>
    addAccount(services.catalog, principal, await idToCreate(), body),
  editUser: async (call) =>
    withEtag(call.c, await editAccount(call.services.catalog, editRequestOf(call, call.param('user')), call.body)),
};
