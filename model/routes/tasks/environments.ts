import { z } from 'zod';
import { Id } from '../../../lib/fields.js';
import { Environment, EnvironmentChange, EnvironmentRequest } from '../../tasks/environments.js';
import { type Contracts, pageSchema } from '../contract.js';

const ONE = { path: '/environments/{name}', audience: 'administrator' } as const;
const Named = z.object({ name: z.string() });
const TOKENS = { ...ONE, path: '/environments/{name}/tokens' } as const;

export const environmentRoutes = {
  listEnvironments: {
    method: 'GET',
    path: '/environments',
    summary: 'List the environments, with their nodes',
    audience: 'user',
    response: pageSchema(Environment),
  },
  getEnvironment: { ...ONE, method: 'GET', summary: 'Get an environment', audience: 'user', response: Environment },
  addEnvironment: {
    method: 'POST',
    path: '/environments',
    summary: 'Add an environment',
    description: 'Adding the same one again is no error.',
    audience: 'administrator',
    body: EnvironmentRequest,
    status: 201,
    response: Environment,
  },
  editEnvironment: {
    ...ONE,
    method: 'PATCH',
    summary: 'Change an environment',
    description: 'Tasks that have been submitted keep their limits.',
    edits: true,
    body: EnvironmentChange,
    response: Environment,
  },
  removeEnvironment: { ...ONE, method: 'DELETE', summary: 'Remove an environment', response: Named },
  createNodeToken: {
    ...TOKENS,
    method: 'POST',
    summary: "Make a token for an environment's nodes",
    creates: true,
    status: 201,
    response: z.object({ id: Id, token: z.string() }),
  },
  revokeNodeTokens: {
    ...TOKENS,
    method: 'DELETE',
    summary: "Revoke the tokens that were made for an environment's nodes",
    response: Named,
  },
} as const satisfies Contracts;
