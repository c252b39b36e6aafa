import { isDeepStrictEqual } from 'node:util';
import { eq, ne, sql } from 'drizzle-orm';
import { z } from 'zod';
import type { Db } from '../../core/catalog/connection.js';
import { transaction } from '../../core/catalog/connection.js';
import { checkInPool, environmentNamed, listEnvironments, noEnvironment } from '../../core/catalog/environments.js';
import { recordEvent } from '../../core/catalog/events.js';
import { environments } from '../../core/catalog/schema/computing.js';
import { operations } from '../../core/catalog/schema/operations.js';
import { tokens } from '../../core/catalog/schema/sign-in.js';
import { newSecret, revokeTokens, storeToken } from '../../core/catalog/tokens.js';
import {
  CONTAINER_LIMITS,
  Environment,
  EnvironmentChange,
  EnvironmentRequest,
  type EnvironmentSettings,
} from '../../core/model/environments.js';
import { WharfError } from '../../core/model/errors.js';
import type { EventType } from '../../core/model/events.js';
import { LOCAL_ENVIRONMENT } from '../../core/model/runs.js';
import { Id } from '../../core/model/text.js';
import { countOf } from '../../core/model/units.js';
import { advanceTasks } from '../../core/tasks/scheduler.js';
import { checkUnchanged, withEtag } from '../records.js';
import type { Call } from '../route.js';
import { pageSchema, route } from '../route.js';
import { forbidCaching } from './sign-in/common.js';

type Administering = Call<'administrator'>;

const OPTIONS_OF_HANDLERS = { network: 'docker', user: 'docker', sbatchOptions: 'slurm' } as const;

async function checkedSettings(tx: Db, given: EnvironmentRequest): Promise<Omit<EnvironmentSettings, 'name'>> {
  const { name: _, properties = [], parallel = 4, limits = {}, ...rest } = given;
  for (const [option, handler] of Object.entries(OPTIONS_OF_HANDLERS)) {
    if (option in given && given.handler !== handler)
      throw new WharfError('invalid-request', `${option}: is only for the handler ${handler}.`);
  }
  await checkInPool(tx, properties);
  return {
    ...rest,
    properties,
    parallel,
    limits: given.handler === 'docker' ? { ...CONTAINER_LIMITS, ...limits } : limits,
  };
}

async function shown({ services }: Call, name: string): Promise<Environment> {
  const [found] = await listEnvironments(services.catalog, services.settings, name);
  if (!found) throw noEnvironment(name);
  return found;
}

async function record(
  tx: Db,
  { principal }: Administering,
  type: EventType,
  id: string,
  details: object = {},
): Promise<void> {
  await recordEvent(tx, { type, actor: principal, subject: { type: 'environment', id }, details });
}

/** Runs a change on the locked environment that the address names. */
function changing<T>(
  call: Administering,
  change: (tx: Db, environment: EnvironmentSettings) => Promise<T>,
): Promise<T> {
  return transaction(call.services.catalog, async (tx) =>
    change(tx, await environmentNamed(tx, call.param('name'), 'update')),
  );
}

const ONE = { path: '/environments/{name}', audience: 'administrator' } as const;

const list = route(
  {
    id: 'listEnvironments',
    method: 'GET',
    path: '/environments',
    summary: 'List the environments, with their nodes',
    audience: 'user',
    response: pageSchema(Environment),
  },
  async ({ services }) => ({ items: await listEnvironments(services.catalog, services.settings), next: null }),
);

const show = route(
  {
    ...ONE,
    id: 'getEnvironment',
    method: 'GET',
    summary: 'Get an environment',
    audience: 'user',
    response: Environment,
  },
  async (call) =>
    withEtag(
      call.c,
      await shown(call, call.param('name')),
      await environmentNamed(call.services.catalog, call.param('name')),
    ),
);

const add = route(
  {
    id: 'addEnvironment',
    method: 'POST',
    path: '/environments',
    summary: 'Add an environment',
    description: 'Adding the same one again is no error.',
    audience: 'administrator',
    body: EnvironmentRequest,
    status: 201,
    response: Environment,
  },
  async (call) => {
    const { name } = call.body;
    await transaction(call.services.catalog, async (tx) => {
      const settings = await checkedSettings(tx, call.body);
      const added = await tx.insert(environments).values({ name, settings }).onConflictDoNothing().returning();
      if (added.length > 0) return record(tx, call, 'CREATION', name, settings);
      if (!isDeepStrictEqual(await environmentNamed(tx, name), { name, ...settings })) {
        throw new WharfError('already-exists', `There is an environment ${name} already.`);
      }
    });
    return shown(call, name);
  },
);

const edit = route(
  {
    ...ONE,
    id: 'editEnvironment',
    method: 'PATCH',
    summary: 'Change an environment',
    description: 'Tasks that have been submitted keep their limits.',
    edits: true,
    body: EnvironmentChange,
    response: Environment,
  },
  async (call) => {
    await changing(call, async (tx, before) => {
      checkUnchanged(call.c, before);
      const settings = await checkedSettings(tx, { ...before, ...call.body });
      await tx.update(environments).set({ settings }).where(eq(environments.name, before.name));
      await record(tx, call, 'MODIFICATION', before.name, call.body);
    });
    await advanceTasks(call.services);
    return shown(call, call.param('name'));
  },
);

const Named = z.object({ name: z.string() });

function revokeNodeTokens(tx: Db, { principal }: Administering, name: string): Promise<unknown> {
  return revokeTokens(tx, principal, eq(tokens.environment, name), ne(tokens.origin, 'home'));
}

const remove = route(
  { ...ONE, id: 'removeEnvironment', method: 'DELETE', summary: 'Remove an environment', response: Named },
  (call) =>
    changing(call, async (tx, { name }) => {
      if (name === LOCAL_ENVIRONMENT)
        throw new WharfError('wrong-state', `The environment ${name} stays. To pause it, set its parallel to 0.`);
      const unfinished = await tx.$count(operations, sql`not done and environment = ${name}`);
      if (unfinished > 0)
        throw new WharfError('in-use', `The environment ${name} has ${countOf(unfinished, 'unfinished task')}.`);
      await revokeNodeTokens(tx, call, name);
      await tx.delete(environments).where(eq(environments.name, name));
      await record(tx, call, 'DELETION', name);
      return { name };
    }),
);

const TOKENS = { ...ONE, path: '/environments/{name}/tokens' } as const;

const createToken = route(
  {
    ...TOKENS,
    id: 'createNodeToken',
    method: 'POST',
    summary: "Make a token for an environment's nodes",
    creates: true,
    status: 201,
    response: z.object({ id: Id, token: z.string() }),
  },
  async (call) => {
    const [id, token] = [await call.idToCreate(), newSecret(await call.secretToCreate())];
    forbidCaching(call.c);
    await changing(call, async (tx, { name }) => {
      const { isNew } = await storeToken(tx, token, { id, environment: name, origin: 'request' });
      if (isNew) await record(tx, call, 'CREDENTIAL_CHANGE', name, { change: 'token-created', token: id });
    });
    return { id, token };
  },
);

const revoke = route(
  {
    ...TOKENS,
    id: 'revokeNodeTokens',
    method: 'DELETE',
    summary: "Revoke the tokens that were made for an environment's nodes",
    response: Named,
  },
  (call) =>
    changing(call, async (tx, { name }) => {
      await revokeNodeTokens(tx, call, name);
      await record(tx, call, 'CREDENTIAL_CHANGE', name, { change: 'tokens-revoked' });
      return { name };
    }),
);

export const environmentRoutes = [list, show, add, edit, remove, createToken, revoke];
