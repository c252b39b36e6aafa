import { asc, eq, inArray, type SQL, sql } from 'drizzle-orm';
import { WharfError } from '../../lib/errors.js';
import { quote } from '../../lib/paths.js';
import type { Environment, EnvironmentSettings, Property } from '../../model/tasks/environments.js';
import { type Db, fromNow, only, rows } from '../db/connection.js';
import { environments, nodes, properties } from '../db/schema/tasks.js';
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
      nodes: sql<
        Environment['nodes']
      >`(select coalesce(json_agg(json_build_object('name', nodes.name, 'live', ${isLiveNode(settings)},
        'seenAt', seen_at, 'problem', problem) order by nodes.name), '[]') from nodes where environment = environments.name)`,
    })
    .from(environments)
    .where(name === undefined ? undefined : eq(environments.name, name))
    .orderBy(asc(environments.position));
  return found.map(({ own, ...row }) => ({ ...own, ...row }));
}

export function noEnvironment(name: string): WharfError {
  return new WharfError(
    'not-found',
    `There is no environment ${quote(name)}. "wharf environment list" shows those that there are.`,
  );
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

/** Returns whether the node has just become able to take tasks. */
export async function recordCheckIn(
  db: Db,
  settings: Settings,
  node: Pick<typeof nodes.$inferInsert, 'environment' | 'name' | 'problem'>,
): Promise<boolean> {
  const steadySince = sql`case when ${isLiveNode(settings)} then nodes.steady_since else now() end`;
  const { isNew } = only(
    await db
      .insert(nodes)
      .values(node)
      .onConflictDoUpdate({
        target: [nodes.environment, nodes.name],
        set: { problem: node.problem, seenAt: sql`now()`, steadySince },
      })
      .returning({ isNew: sql<boolean>`steady_since = now()` }),
  );
  return isNew && !node.problem;
}

/** Those of a node's workspaces whose tasks have moved on, or have given them up. */
export async function abandonedWorkspaces(
  db: Db,
  environment: string,
  node: string,
  workspaces: string[],
): Promise<string[]> {
  const query = sql`select id from operations where id = any(${sql.param(workspaces)}::text[]) and environment = ${environment}
    and (node is distinct from ${node} or (done and expires_at is null))`;
  return (await rows<{ id: string }>(db, query)).map(({ id }) => id);
}
