import { asc, eq, inArray, type SQL, sql } from 'drizzle-orm';
import { WharfError } from '../../lib/errors.js';
import { quote } from '../../lib/paths.js';
import type { Actor } from '../../model/people/events.js';
import {
  type Enforcement,
  type Environment,
  type EnvironmentSettings,
  enforcedBy,
  type Property,
} from '../../model/tasks/environments.js';
import { type Catalog, type Db, fromNow, rows } from '../db/connection.js';
import { environments, properties } from '../db/schema/tasks.js';
import type { OperationServices } from '../operations/services.js';
import { changeSetting } from '../people/audit/audited-changes.js';
import type { Settings } from '../settings/settings.js';

/** Whether the row of `nodes` in scope can be given tasks. */
export function isLiveNode({ heartbeatTimeoutMs }: Settings): SQL<boolean> {
  return sql`(nodes.problem is null and nodes.seen_at > ${fromNow(-heartbeatTimeoutMs)})`;
}

/** Whether the row of `operations` in scope takes up one of its environment's places. */
export const HAS_PLACE = sql`not done and node is not null and queue is null`;

/** In the order in which they were added. */
export async function listEnvironments(db: Db, settings: Settings, name?: string): Promise<Environment[]> {
  const count = (condition: SQL): SQL<number> =>
    sql`(select count(*) from operations where environment = environments.name and ${condition})`;
  const found = await db
    .select({
      name: environments.name,
      own: environments.settings,
      running: count(HAS_PLACE),
      waiting: count(sql`not done and queue is not null`),
      reports: sql<(Enforcement | null)[]>`(select coalesce(json_agg(enforces), '[]') from nodes
        where environment = environments.name and ${isLiveNode(settings)})`,
      nodes: sql<
        Environment['nodes']
      >`(select coalesce(json_agg(json_build_object('name', nodes.name, 'live', ${isLiveNode(settings)},
        'seenAt', seen_at, 'problem', problem) order by nodes.name), '[]') from nodes where environment = environments.name)`,
    })
    .from(environments)
    .where(name === undefined ? undefined : eq(environments.name, name))
    .orderBy(asc(environments.position));
  return found.map(({ own, reports, ...row }) => ({ ...own, ...row, enforces: enforcedBy(own.handler, reports) }));
}

export function noEnvironment(name: string): WharfError {
  return new WharfError(
    'not-found',
    `There is no environment ${quote(name)}. "wharf environment list" shows those that there are.`,
  );
}

export async function getEnvironment({ catalog, settings }: OperationServices, name: string): Promise<Environment> {
  const [found] = await listEnvironments(catalog, settings, name);
  if (!found) throw noEnvironment(name);
  return found;
}

export async function environmentNamed(db: Db, name: string, lock?: 'update'): Promise<EnvironmentSettings> {
  const query = db.select().from(environments).where(eq(environments.name, name));
  const [found] = await (lock ? query.for(lock) : query);
  if (!found) throw noEnvironment(name);
  return { name, ...found.settings };
}

/** All, or those with these names. */
export async function listProperties(db: Db, names?: string[]): Promise<Property[]> {
  const found = await db
    .select()
    .from(properties)
    .where(names && inArray(properties.name, names))
    .orderBy(asc(properties.name));
  return found.map(({ name, fields }) => ({ name, ...fields }));
}

export async function checkInPool(db: Db, names: string[]): Promise<void> {
  const pool = names.length > 0 ? (await listProperties(db)).map(({ name }) => name) : [];
  const unknown = names.find((name) => !pool.includes(name));
  if (!unknown) return;
  const known = pool.length > 0 ? `, only ${pool.join(', ')}` : '';
  throw new WharfError(
    'not-found',
    `There is no property ${unknown}${known}. An administrator adds one with "wharf property add".`,
  );
}

export async function setProperty(catalog: Catalog, actor: Actor, property: Property): Promise<Property> {
  const { name, ...fields } = property;
  await changeSetting(catalog, actor, 'properties', { set: property }, (tx) =>
    tx
      .insert(properties)
      .values({ name, fields })
      .onConflictDoUpdate({ target: properties.name, set: { fields } })
      .returning(),
  );
  return property;
}

export async function removeProperty(catalog: Catalog, actor: Actor, name: string): Promise<Property> {
  const [property] = await listProperties(catalog, [name]);
  if (!property) throw new WharfError('not-found', `There is no property ${quote(name)}.`);
  await changeSetting(catalog, actor, 'properties', { removed: name }, async (tx) => {
    const users = sql`select 'The app ' || name as name from apps where ${name} = any(requires)
      union all select 'The environment ' || name from environments where settings::jsonb -> 'properties' ? ${name} limit 1`;
    const [user] = await rows<{ name: string }>(tx, users);
    if (user) throw new WharfError('in-use', `${user.name} has the property ${name}.`);
    return tx.delete(properties).where(eq(properties.name, name)).returning();
  });
  return property;
}
