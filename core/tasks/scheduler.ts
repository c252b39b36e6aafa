import { type SQL, sql } from 'drizzle-orm';
import { eachApart } from '../../lib/async/each-apart.js';
import type { Wait } from '../../model/operations/waiting.js';
import type { Environment } from '../../model/tasks/environments.js';
import { type Db, fromNow, rows, transaction } from '../db/connection.js';
import { operations } from '../db/schema/operations.js';
import type { OperationChange, OperationRow } from '../operations/operations.js';
import { getOperation, updateOperation, withWarnings } from '../operations/operations.js';
import { type OperationServices, tellTemporal } from '../operations/services.js';
import { cancelTransfersOf, isLive, NOT_HELD } from '../operations/transitions.js';
import { HAS_PLACE, isLiveNode, listEnvironments } from './environments.js';
import { nextInTurn } from './fair-share.js';

// Decides which task may go on, and on which node. It works from the catalog alone and under one lock, so it can be
// called by any process whenever something may have changed.

/** Says of each chained task what it still waits for, and lets go those that wait for nothing. */
async function releaseChained(tx: Db): Promise<string[]> {
  const query = sql`with reasons as (
      select id, (select jsonb_strip_nulls(jsonb_build_object('code', 'predecessor', 'task', before.id,
            'ended', case when before.done then before.state end))
          from json_array_elements(chained.plan -> 'after') link join operations before on before.id = link ->> 'task'
          where before.state <> 'SUCCESSFUL' order by before.done desc, before.position limit 1) as reason
      from operations chained where not done and queue = 'predecessors')
    update operations set waiting_for = reason, queue = case when reason is not null then queue end from reasons
    where operations.id = reasons.id and not done and waiting_for is distinct from reason returning operations.id, reason`;
  return (await rows<{ id: string; reason: Wait | null }>(tx, query))
    .filter(({ reason }) => !reason)
    .map(({ id }) => id);
}

const FOR_OWN_NODE = sql`jsonb_build_object('code', 'own-node', 'node', node)`;

function reasonToWait({ name: environment, nodes, parallel }: Environment): Wait {
  if (nodes.some(({ live }) => live)) return { code: 'place', environment, parallel };
  const [unfit] = nodes.flatMap(({ name, problem }) => (problem ? [{ name, problem }] : []));
  return { code: 'live-node', environment, unfit };
}

/** Each task goes to the live node that has the fewest tasks. */
async function fillPlaces(tx: Db, environment: Environment): Promise<string[]> {
  const isHere = sql`environment = ${environment.name}`;
  const isQueued = sql`${isHere} and not done and queue = 'node'`;
  const live = environment.nodes.filter((node) => node.live).map(({ name }) => name);
  const isServed = sql`coalesce(node = any(${sql.param(live)}::text[]), ${live.length > 0})`;
  const next = await nextInTurn(tx, environment.name, isServed, environment.parallel - environment.running);
  const leastBusy = sql`(select name from unnest(${sql.param(live)}::text[]) name
    order by (select count(*) from operations where ${isHere} and ${HAS_PLACE} and node = name), name limit 1)`;
  for (const id of next)
    await updateOperation(tx, id, { ...NOT_HELD, node: sql`coalesce(node, ${leastBusy})` }, isQueued);
  const reason = sql`case when node is null or ${isServed}
    then ${JSON.stringify(reasonToWait(environment))}::jsonb else ${FOR_OWN_NODE} end`;
  await tx.execute(
    sql`update operations set waiting_for = ${reason} where ${isQueued} and waiting_for is distinct from ${reason}`,
  );
  return next;
}

/** `change` runs under the same lock. A task that it returns is not woken, since it is the caller's own. */
export async function advanceTasks(services: OperationServices, change?: (tx: Db) => Promise<string>): Promise<void> {
  const { catalog, settings } = services;
  const released = await transaction(catalog, async (tx) => {
    await tx.execute(sql`select pg_advisory_xact_lock(hashtextextended('scheduler', 0))`);
    const own = await change?.(tx);
    const ids = await releaseChained(tx);
    for (const environment of await listEnvironments(tx, settings)) {
      if (environment.waiting > 0) ids.push(...(await fillPlaces(tx, environment)));
    }
    return ids.filter((id) => id !== own);
  });
  await wakeAll(services, released);
}

async function wakeAll(services: OperationServices, ids: string[]): Promise<void> {
  for (const id of ids) tellTemporal(services, 'wake', await getOperation(services.catalog, id));
}

/** For callers whose own work is done. The reconciler makes up for a failure. */
export function advanceTasksSoon(services: OperationServices): void {
  advanceTasks(services).catch((error) => services.log.warn({ err: error }, 'Could not advance the waiting tasks'));
}

/** Says of each task whose node is away that it waits for that, and moves it once the node has stayed away too long. */
export async function attendToAbsentNodes(services: OperationServices): Promise<void> {
  const { catalog, settings, log } = services;
  const isAwayFor = (ms: number): SQL => sql`not exists (select from nodes
    where (nodes.environment, nodes.name) = (operations.environment, operations.node) and seen_at > ${fromNow(-ms)})`;
  const reason = sql`case when ${isAwayFor(settings.heartbeatTimeoutMs)} then ${FOR_OWN_NODE} end`;
  const changed = await rows<{ id: string; isBack: boolean }>(
    catalog,
    sql`update operations set waiting_for = ${reason} where ${HAS_PLACE} and waiting_for is distinct from ${reason}
      returning id, waiting_for is null as "isBack"`,
  );
  const rejoined = changed.filter(({ isBack }) => isBack).map(({ id }) => id);
  await wakeAll(services, rejoined);

  // After an outage of the API every node looks away, and the first one back must not be given the others' tasks.
  const hasSuccessor = sql`exists (select from nodes where nodes.environment = operations.environment
    and ${isLiveNode(settings)} and steady_since < ${fromNow(-settings.heartbeatTimeoutMs)})`;
  const isStranded = sql`not done and node is not null and not cancel_requested and (result_stored or ${hasSuccessor})
    and (${isAwayFor(Math.max(settings.node.timeoutMs, settings.heartbeatTimeoutMs))} or queue = 'node' and exists (select from nodes
      where (nodes.environment, nodes.name) = (operations.environment, operations.node) and problem is not null))`;
  await eachApart(
    await catalog.select().from(operations).where(isStranded),
    (task) => takeFromNode(services, task),
    (error, { id }) => log.warn({ operation: id, err: error }, 'Could not take a task from its node'),
  );
}

async function takeFromNode({ catalog, dispatcher }: OperationServices, task: OperationRow): Promise<void> {
  const restart: OperationChange = task.resultStored
    ? { phase: 'CLEANUP', ...NOT_HELD }
    : { phase: 'PREPARING', queue: 'node', waitingFor: { code: 'other-node' } };
  const message = `The node ${task.node} stayed away, so the task ${task.resultStored ? 'ended without it' : 'started again on another'}.`;
  const warnings = withWarnings([{ code: 'node-lost', message }]);
  const change = { ...restart, attempt: task.attempt + 1, node: null, state: 'WAITING', error: null } as const;
  const moved = await transaction(catalog, async (tx) => {
    const condition = sql`${isLive(task)} and result_stored = ${task.resultStored}`;
    const row = await updateOperation(tx, task.id, { ...change, warnings }, condition);
    if (row) await cancelTransfersOf(tx, task.id);
    return row;
  });
  if (!moved) return;
  await dispatcher.terminate(task, message);
  await dispatcher.start(moved);
}
