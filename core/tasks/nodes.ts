import { sql } from 'drizzle-orm';
import { WharfError } from '../../lib/errors.js';
import type { CheckIn, NodeConfig } from '../../model/tasks/environments.js';
import type { NodeReport } from '../../model/tasks/requests.js';
import { type Db, only, rows } from '../db/connection.js';
import { operations } from '../db/schema/operations.js';
import { nodes } from '../db/schema/tasks.js';
import { temporalSettings } from '../operations/dispatcher.js';
import type { OperationOf, OperationRow } from '../operations/operations.js';
import { getOperation, updateOperation, withOutcome } from '../operations/operations.js';
import type { OperationServices } from '../operations/services.js';
import { isLive } from '../operations/transitions.js';
import type { Settings } from '../settings/settings.js';
import { environmentNamed, HAS_PLACE, isLiveNode, listProperties } from './environments.js';
import { sandboxesOfHome } from './home-sandboxes.js';
import { tryToReuse } from './reuse.js';
import { advanceTasksSoon } from './scheduler.js';

/** Returns whether the node has just become able to take tasks. */
async function recordCheckIn(
  db: Db,
  settings: Settings,
  node: Pick<typeof nodes.$inferInsert, 'environment' | 'name' | 'problem' | 'enforces'>,
): Promise<boolean> {
  const steadySince = sql`case when ${isLiveNode(settings)} then nodes.steady_since else now() end`;
  const { isNew } = only(
    await db
      .insert(nodes)
      .values(node)
      .onConflictDoUpdate({
        target: [nodes.environment, nodes.name],
        set: { problem: node.problem, enforces: node.enforces, seenAt: sql`now()`, steadySince },
      })
      .returning({ isNew: sql<boolean>`steady_since = now()` }),
  );
  return isNew && !node.problem;
}

/** Those of a node's workspaces whose tasks have moved on, or have given them up. */
async function abandonedWorkspaces(db: Db, environment: string, node: string, workspaces: string[]): Promise<string[]> {
  const query = sql`select id from operations where id = any(${sql.param(workspaces)}::text[]) and environment = ${environment}
    and (node is distinct from ${node} or (done and expires_at is null))`;
  return (await rows<{ id: string }>(db, query)).map(({ id }) => id);
}

export async function nodeConfig(
  { catalog, settings }: OperationServices,
  environmentName: string,
): Promise<NodeConfig> {
  const environment = await environmentNamed(catalog, environmentName);
  const { connectionOptions, namespace } = temporalSettings();
  return {
    environment,
    properties: await listProperties(catalog, environment.properties),
    discard: [],
    running: 0,
    checkInMs: Math.round(settings.heartbeatTimeoutMs / 4),
    temporal: { address: connectionOptions.address, namespace },
  };
}

export async function checkIn(
  services: OperationServices,
  environment: string,
  name: string,
  { workspaces, enforces, homeToken, ...said }: CheckIn,
): Promise<NodeConfig> {
  const { catalog, settings } = services;
  const config = await nodeConfig(services, environment);
  // It would take the handler for `local`, and run anyone's app uncontained.
  const isTooOld = config.environment.handler === 'sandbox' && !enforces;
  const problem = isTooOld ? 'Its release has no sandbox. Upgrade it.' : said.problem;
  if (await recordCheckIn(catalog, settings, { environment, name, problem, enforces: enforces ?? null }))
    advanceTasksSoon(services);
  const running = await catalog.$count(
    operations,
    sql`${HAS_PLACE} and environment = ${environment} and node = ${name}`,
  );
  const discard = await abandonedWorkspaces(catalog, environment, name, workspaces);
  const sandboxes = homeToken ? await sandboxesOfHome(catalog, homeToken) : undefined;
  return { ...config, discard, running, sandboxes };
}

export async function recordReport(db: Db, task: OperationOf<'task'>, report: NodeReport): Promise<OperationRow> {
  const { id, plan, checkpoint } = task;
  const { attempt, imageId, exitCode, times, fault } = report;
  const change = {
    error: fault,
    outcome: withOutcome({ exitCode }),
    checkpoint: times && { ...checkpoint, times },
    plan: imageId ? { ...plan, recipe: { ...plan.recipe, imageId } } : undefined,
  };
  const row = await updateOperation(db, id, change, isLive({ id, attempt }));
  if (!row) throw new WharfError('wrong-state', `Attempt ${attempt} of task ${id} is over.`);
  const isReused = imageId && !row.resultStored && (await tryToReuse(db, row));
  return isReused ? getOperation(db, id) : row;
}
