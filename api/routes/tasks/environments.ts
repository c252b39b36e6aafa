import { newSecret } from '../../../core/people/sign-in/tokens.js';
import {
  addEnvironment,
  addNodeToken,
  editEnvironment,
  removeEnvironment,
  revokeNodeTokens,
} from '../../../core/tasks/change-environments.js';
import { environmentNamed, getEnvironment, listEnvironments } from '../../../core/tasks/environments.js';
import type { environmentRoutes } from '../../../model/routes/tasks/environments.js';
import { withEtag } from '../../revising.js';
import type { Handlers } from '../../route.js';
import { forbidCaching } from '../people/sign-in/common.js';

export const environmentHandlers: Handlers<typeof environmentRoutes> = {
  listEnvironments: async ({ services: { catalog, settings } }) => ({
    items: await listEnvironments(catalog, settings),
    next: null,
  }),

  getEnvironment: async ({ c, services, param }) =>
    withEtag(c, await getEnvironment(services, param('name')), await environmentNamed(services.catalog, param('name'))),

  addEnvironment: ({ services, principal, body }) => addEnvironment(services, principal, body),

  editEnvironment: ({ c, services, principal, param, body }) =>
    editEnvironment(services, principal, param('name'), body, c.req.header('if-match')),

  removeEnvironment: ({ services, principal, param }) => removeEnvironment(services.catalog, principal, param('name')),

  createNodeToken: async ({ c, services, principal, param, idToCreate, secretToCreate }) => {
    const [id, token] = [await idToCreate(), newSecret(await secretToCreate())];
    forbidCaching(c);
    await addNodeToken(services.catalog, principal, param('name'), id, token);
    return { id, token };
  },

  revokeNodeTokens: ({ services, principal, param }) => revokeNodeTokens(services.catalog, principal, param('name')),
};
