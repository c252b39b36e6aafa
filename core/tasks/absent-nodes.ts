// When a task gives its node up. The scheduler says that it waits, and a timer in its workflow ends that wait.
import { type SQL, sql } from 'drizzle-orm';
import type { NodeAbsence, Run } from '../../model/operations/runs.js';
import { type Db, fromNow, only, rows, transaction } from '../db/connection.js';
import { prepared } from '../db/prepared.js';
import type { OperationChange, OperationRow } from '../operations/operations.js';
import { getOperation, updateOperation, withWarnings } from '../operations/operations.js';
import { type OperationServices, tellTemporal } from '../operations/services.js';
import { cancelTransfersOf, isLive, NOT_HELD } from '../operations/transitions.js';
import type { Settings } from '../settings/settings.js';
import { HAS_PLACE, isLiveNode } from './environments.js';

const OWN_NODE = sql`nodes where (nodes.environment, nodes.name) = (operations.environment, operations.node)`;

/** When the task in scope is to leave its node, unless that checks in. Null while it has nowhere to go. */
function timeToLeave(settings: Settings): SQL {
  const { heartbeatTimeoutMs, node } = settings;
  // After an outage of the API every node looks away, and the first one back must not be given the others' tasks.
  const hasSuccessor = sql`exists (select from nodes where nodes.environment = operations.environment
    and ${isLiveNode(settings)} and steady_since < ${fromNow(-heartbeatTimeoutMs)})`;
  const patience = sql`${Math.max(node.timeoutMs, heartbeatTimeoutMs)} * interval '1 millisecond'`;
  // A task that only queues for a node with a problem has been free to leave all along.
  return sql`case when node is not null and not cancel_requested and (result_stored or ${hasSuccessor})
    then coalesce((select seen_at + ${patience} from ${OWN_NODE} and (problem is null or queue is distinct from 'node')),
      operations.created_at) end`;
}

/** The wait of the task in scope. It has the time, so that a change of that wakes the workflow too. */
export function waitForOwnNode(settings: Settings): SQL {
  return sql`jsonb_build_object('code', 'own-node', 'node', node, 'until', floor(extract(epoch from ${timeToLeave(settings)})))`;
}

/** Says of each placed task whether it waits for its node. Returns those for which that is news. */
export async function noteAbsences(tx: Db, settings: Settings): Promise<string[]> {
  const isThere = sql`exists (select from ${OWN_NODE} and seen_at > ${fromNow(-settings.heartbeatTimeoutMs)})`;
  const reason = sql`case when not ${isThere} then ${waitForOwnNode(settings)} end`;
  const query = sql`update operations set waiting_for = ${reason}
    where ${HAS_PLACE} and waiting_for is distinct from ${reason} returning id`;
  return (await prepared<{ id: string }>(tx, query)).map(({ id }) => id);
}

/** Hands the task to its next attempt if its node has stayed away too long. */
export async function leaveNodeIfLost(services: OperationServices, run: Run): Promise<NodeAbsence> {
  const { catalog, settings } = services;
  const query = sql`select ceil(extract(epoch from ${timeToLeave(settings)} - now()) * 1000)::bigint as "remainingMs"
    from operations where id = ${run.id}`;
  const task = await getOperation(catalog, run.id);
  const { remainingMs } = only(await rows<{ remainingMs: number | null }>(catalog, query));
  if (task.done || task.attempt !== run.attempt) return { hasLeft: true };
  if (remainingMs === null || remainingMs > 0) return { hasLeft: false, remainingMs };
  const moved = await takeFromNode(services, task);
  if (!moved) return leaveNodeIfLost(services, run);
  tellTemporal(services, 'start', moved);
  return { hasLeft: true };
}

function takeFromNode({ catalog }: OperationServices, task: OperationRow): Promise<OperationRow | undefined> {
  const restart: OperationChange = task.resultStored
    ? { phase: 'CLEANUP', ...NOT_HELD }
    : { phase: 'PREPARING', queue: 'node', waitingFor: { code: 'other-node' } };
  const message = `The node ${task.node} stayed away, so the task ${task.resultStored ? 'ended without it' : 'started again on another'}.`;
  const warnings = withWarnings([{ code: 'node-lost', message }]);
  const change = { ...restart, attempt: task.attempt + 1, node: null, state: 'WAITING', error: null } as const;
  return transaction(catalog, async (tx) => {
    const condition = sql`${isLive(task)} and result_stored = ${task.resultStored} and not cancel_requested`;
    const row = await updateOperation(tx, task.id, { ...change, warnings }, condition);
    if (row) await cancelTransfersOf(tx, task.id);
    return row;
  });
}
