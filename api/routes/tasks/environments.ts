import { isDeepStrictEqual } from 'node:util';
import { eq, ne, sql } from 'drizzle-orm';
import { type Db, transaction } from '../../../core/db/connection.js';
import { operations } from '../../../core/db/schema/operations.js';
import { tokens } from '../../../core/db/schema/sign-in.js';
import { environments } from '../../../core/db/schema/tasks.js';
import { recordEvent } from '../../../core/people/audit/events.js';
import { newSecret, revokeTokens, storeToken } from '../../../core/people/sign-in/tokens.js';
import { checkInPool, environmentNamed, listEnvironments, noEnvironment } from '../../../core/tasks/environments.js';
import { advanceTasks } from '../../../core/tasks/scheduler.js';
import { WharfError } from '../../../lib/errors.js';
import { countOf } from '../../../lib/quantities.js';
import { LOCAL_ENVIRONMENT } from '../../../model/operations/runs.js';
import type { EventType } from '../../../model/people/events.js';
import type { environmentRoutes } from '../../../model/routes/tasks/environments.js';
import {
  CONTAINER_LIMITS,
  type Environment,
  type EnvironmentRequest,
  type EnvironmentSettings,
} from '../../../model/tasks/environments.js';
import { checkUnchanged, withEtag } from '../../records.js';
import type { Call, Handlers } from '../../route.js';
import { forbidCaching } from '../people/sign-in/common.js';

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

function revokeNodeTokens(tx: Db, { principal }: Administering, name: string): Promise<unknown> {
  return revokeTokens(tx, principal, eq(tokens.environment, name), ne(tokens.origin, 'home'));
}

export const environmentHandlers: Handlers<typeof environmentRoutes> = {
  listEnvironments: async ({ services }) => ({
    items: await listEnvironments(services.catalog, services.settings),
    next: null,
  }),

  getEnvironment: async (call) =>
    withEtag(
      call.c,
      await shown(call, call.param('name')),
      await environmentNamed(call.services.catalog, call.param('name')),
    ),

  addEnvironment: async (call) => {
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

  editEnvironment: async (call) => {
    await changing(call, async (tx, before) => {
      checkUnchanged(call.c, before);
      const settings = await checkedSettings(tx, { ...before, ...call.body });
      await tx.update(environments).set({ settings }).where(eq(environments.name, before.name));
      await record(tx, call, 'MODIFICATION', before.name, call.body);
    });
    await advanceTasks(call.services);
    return shown(call, call.param('name'));
  },

  removeEnvironment: (call) =>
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

  createNodeToken: async (call) => {
    const [id, token] = [await call.idToCreate(), newSecret(await call.secretToCreate())];
    forbidCaching(call.c);
    await changing(call, async (tx, { name }) => {
      const { isNew } = await storeToken(tx, token, { id, environment: name, origin: 'request' });
      if (isNew) await record(tx, call, 'CREDENTIAL_CHANGE', name, { change: 'token-created', token: id });
    });
    return { id, token };
  },

  revokeNodeTokens: (call) =>
    changing(call, async (tx, { name }) => {
      await revokeNodeTokens(tx, call, name);
      await record(tx, call, 'CREDENTIAL_CHANGE', name, { change: 'tokens-revoked' });
      return { name };
    }),
};
