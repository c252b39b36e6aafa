import { isDeepStrictEqual } from 'node:util';
import { eq, ne, sql } from 'drizzle-orm';
import { WharfError } from '../../lib/errors.js';
import { countOf } from '../../lib/quantities.js';
import { LOCAL_ENVIRONMENT } from '../../model/operations/runs.js';
import type { Actor, EventType } from '../../model/people/events.js';
import {
  defaultLimitsOf,
  type Environment,
  type EnvironmentChange,
  type EnvironmentRequest,
  type EnvironmentSettings,
  SANDBOX_ENVIRONMENT,
} from '../../model/tasks/environments.js';
import { type Catalog, type Db, transaction } from '../db/connection.js';
import { checkIfMatch, etagOfRecord } from '../db/etags.js';
import { operations } from '../db/schema/operations.js';
import { tokens } from '../db/schema/sign-in.js';
import { environments } from '../db/schema/tasks.js';
import type { OperationServices } from '../operations/services.js';
import { recordEvent } from '../people/audit/events.js';
import { revokeTokens, storeToken } from '../people/sign-in/tokens.js';
import { checkInPool, environmentNamed, getEnvironment } from './environments.js';
import { leaveToOwnNodes } from './home-sandboxes.js';
import { advanceTasks } from './scheduler.js';

const OPTIONS_OF_HANDLERS = { network: 'docker', user: 'docker', folders: 'sandbox', sbatchOptions: 'slurm' } as const;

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
    limits: { ...defaultLimitsOf(given.handler), ...limits },
  };
}

async function record(tx: Db, actor: Actor, type: EventType, id: string, details?: object): Promise<void> {
  await recordEvent(tx, { type, actor, subject: { type: 'environment', id }, details });
}

export async function addEnvironment(
  services: OperationServices,
  actor: Actor,
  request: EnvironmentRequest,
): Promise<Environment> {
  const { name } = request;
  await transaction(services.catalog, async (tx) => {
    const settings = await checkedSettings(tx, request);
    const added = await tx.insert(environments).values({ name, settings }).onConflictDoNothing().returning();
    if (added.length > 0) return record(tx, actor, 'CREATION', name, settings);
    if (!isDeepStrictEqual(await environmentNamed(tx, name), { name, ...settings }))
      throw new WharfError('already-exists', `There is an environment ${name} already.`);
  });
  return getEnvironment(services, name);
}

/** For a new home. Like `local`, it comes with no event. */
export async function addSandbox(tx: Db): Promise<void> {
  const settings = await checkedSettings(tx, { name: SANDBOX_ENVIRONMENT, handler: 'sandbox' });
  await tx.insert(environments).values({ name: SANDBOX_ENVIRONMENT, settings }).onConflictDoNothing();
}

export async function editEnvironment(
  services: OperationServices,
  actor: Actor,
  name: string,
  change: EnvironmentChange,
  ifMatch?: string,
): Promise<Environment> {
  await transaction(services.catalog, async (tx) => {
    const before = await environmentNamed(tx, name, 'update');
    checkIfMatch(ifMatch, etagOfRecord(before));
    const settings = await checkedSettings(tx, { ...before, ...change });
    await tx.update(environments).set({ settings }).where(eq(environments.name, name));
    await record(tx, actor, 'MODIFICATION', name, change);
  });
  await advanceTasks(services);
  return getEnvironment(services, name);
}

export function removeEnvironment(catalog: Catalog, actor: Actor, name: string): Promise<{ name: string }> {
  return transaction(catalog, async (tx) => {
    await environmentNamed(tx, name, 'update');
    if (name === LOCAL_ENVIRONMENT)
      throw new WharfError('wrong-state', `The environment ${name} stays. To pause it, set its parallel to 0.`);
    const unfinished = await tx.$count(operations, sql`not done and environment = ${name}`);
    if (unfinished > 0)
      throw new WharfError('in-use', `The environment ${name} has ${countOf(unfinished, 'unfinished task')}.`);
    await revokeTokens(tx, actor, eq(tokens.environment, name));
    await tx.delete(environments).where(eq(environments.name, name));
    await record(tx, actor, 'DELETION', name);
    return { name };
  });
}

export function addNodeToken(catalog: Catalog, actor: Actor, name: string, id: string, secret: string): Promise<void> {
  return transaction(catalog, async (tx) => {
    await environmentNamed(tx, name, 'update');
    await leaveToOwnNodes(tx, name);
    const { isNew } = await storeToken(tx, secret, { id, environment: name, origin: 'request' });
    if (isNew) await record(tx, actor, 'CREDENTIAL_CHANGE', name, { change: 'token-created', token: id });
  });
}

export function revokeNodeTokens(catalog: Catalog, actor: Actor, name: string): Promise<{ name: string }> {
  return transaction(catalog, async (tx) => {
    await environmentNamed(tx, name, 'update');
    await revokeTokens(tx, actor, eq(tokens.environment, name), ne(tokens.origin, 'home'));
    await record(tx, actor, 'CREDENTIAL_CHANGE', name, { change: 'tokens-revoked' });
    return { name };
  });
}
