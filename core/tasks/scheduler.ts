import { sql } from 'drizzle-orm';
import type { Wait } from '../../model/operations/waiting.js';
import type { Environment } from '../../model/tasks/environments.js';
import { type Db, rows, transaction } from '../db/connection.js';
import { getOperation, updateOperation } from '../operations/operations.js';
import { type OperationServices, tellTemporal } from '../operations/services.js';
import { NOT_HELD } from '../operations/transitions.js';
import type { Settings } from '../settings/settings.js';
import { noteAbsences, waitForOwnNode } from './absent-nodes.js';
import { HAS_PLACE, listEnvironments } from './environments.js';
import { nextInTurn } from './fair-share.js';

// Decides which task may go on, and on which node. It works from the catalog alone and under one lock, so it can be
// called by any process whenever something may have changed.

/** A pipeline hears of its own steps' ends, and then starts those that come after. */
const IS_LET_GO_BY_LEADER = sql`exists (select from operations leader where leader.id = operations.leader_id and not leader.done)
  and not exists (select from json_array_elements(operations.plan -> 'after') link join operations before on before.id = link ->> 'task'
    where before.leader_id is distinct from operations.leader_id)`;

/** Says of each chained task what it still waits for, and lets go those that wait for nothing. Returns those that need a wake. */
async function releaseChained(tx: Db): Promise<string[]> {
  const query = sql`with reasons as (
      select id, (select jsonb_strip_nulls(jsonb_build_object('code', 'predecessor', 'task', before.id,
            'ended', case when before.done then before.state end))
          from json_array_elements(chained.plan -> 'after') link join operations before on before.id = link ->> 'task'
          where before.state <> 'SUCCESSFUL' order by before.done desc, before.position limit 1) as reason
      from operations chained where not done and queue = 'predecessors')
    update operations set waiting_for = reason, queue = case when reason is not null then queue end from reasons
    where operations.id = reasons.id and not done and waiting_for is distinct from reason returning operations.id, reason,
      ${IS_LET_GO_BY_LEADER} as "isLed"`;
  return (await rows<{ id: string; reason: Wait | null; isLed: boolean }>(tx, query))
    .filter(({ reason, isLed }) => !reason && !isLed)
    .map(({ id }) => id);
}

function reasonToWait({ name: environment, nodes, parallel }: Environment): Wait {
  if (nodes.some(({ live }) => live)) return { code: 'place', environment, parallel };
  const [unfit] = nodes.flatMap(({ name, problem }) => (problem ? [{ name, problem }] : []));
  return { code: 'live-node', environment, unfit };
}

/** Each task goes to the live node that has the fewest tasks. Returns those, and any with news of its own node. */
async function fillPlaces(tx: Db, settings: Settings, environment: Environment): Promise<string[]> {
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
    then ${JSON.stringify(reasonToWait(environment))}::jsonb else ${waitForOwnNode(settings)} end`;
  const told = await rows<{ id: string; waitingFor: Wait }>(
    tx,
    sql`update operations set waiting_for = ${reason} where ${isQueued} and waiting_for is distinct from ${reason}
      returning id, waiting_for as "waitingFor"`,
  );
  return [...next, ...told.filter(({ waitingFor }) => waitingFor.code === 'own-node').map(({ id }) => id)];
}

/** `change` runs under the same lock. The tasks that it returns are not woken, since they are the caller's own. */
export async function advanceTasks(services: OperationServices, change?: (tx: Db) => Promise<string[]>): Promise<void> {
  const { catalog, settings } = services;
  const withNews = await transaction(catalog, async (tx) => {
    await tx.execute(sql`select pg_advisory_xact_lock(hashtextextended('scheduler', 0))`);
    const own = await change?.(tx);
    const ids = [...(await releaseChained(tx)), ...(await noteAbsences(tx, settings))];
    for (const environment of await listEnvironments(tx, settings)) {
      if (environment.waiting > 0) ids.push(...(await fillPlaces(tx, settings, environment)));
    }
    return ids.filter((id) => !own?.includes(id));
  });
  for (const id of withNews) tellTemporal(services, 'wake', await getOperation(catalog, id));
}

/** For callers whose own work is done. The reconciler makes up for a failure. */
export function advanceTasksSoon(services: OperationServices): void {
  advanceTasks(services).catch((error) => services.log.warn({ err: error }, 'Could not advance the waiting tasks'));
}
