// A carrier is a task that takes items as it goes: one at a time where they are long, and many where they are short.

import { type SQL, sql } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import { LIMITS } from '../../../lib/limits.js';
import { NO_ITEMS } from '../../../model/operations/operations.js';
import type { Run } from '../../../model/operations/runs.js';
import type { HeldItem, HeldItems, ItemExchange, ItemReport } from '../../../model/tasks/items.js';
import { type Catalog, type Db, only, rows, transaction } from '../../db/connection.js';
import {
  loadOperation,
  type OperationOf,
  updateOperation,
  withOutcome,
  withWarnings,
} from '../../operations/operations.js';
import { tellTemporal } from '../../operations/services.js';
import { HAS_PLACE } from '../../tasks/environments.js';
import { isItemOf, lockOfTask, waitingOf } from '../../tasks/items/items.js';
import type { TransferServices } from '../services.js';
import { putBack } from './outputs.js';
import { reuseItems } from './prepare.js';

type Task = OperationOf<'task'>;

/** After this long, a carrier gives up its place if other work waits for one. */
const TURN_MS = 20_000;

export function leaderOf({ id, plan, leaderId }: Task): string {
  if (plan.carries && leaderId) return leaderId;
  throw new WharfError('not-found', `Task ${id} carries no items.`);
}

export function isHeldBy({ id }: Pick<Run, 'id'>): SQL {
  return sql`state = 'running' and carrier_id = ${id}`;
}

export function heldItems(db: Db, carrier: Task): Promise<HeldItem[]> {
  return rows(
    db,
    sql`select number, path from items where ${isItemOf(leaderOf(carrier))} and ${isHeldBy(carrier)} order by number`,
  );
}

/** Refuses an attempt that is over, so that a node which was away changes nothing that has moved on. */
export function whileCarrying<T>(
  catalog: Catalog,
  carrier: Task,
  attempt: number,
  work: (tx: Db, carrier: Task) => Promise<T>,
): Promise<T> {
  return transaction(catalog, async (tx) => {
    await tx.execute(sql`select pg_advisory_xact_lock(hashtextextended(${lockOfTask(leaderOf(carrier))}, 0))`);
    const now = await loadOperation(tx, carrier.id, 'task');
    if (now.done || now.attempt !== attempt)
      throw new WharfError('wrong-state', `Attempt ${attempt} of task ${carrier.id} is over.`);
    return work(tx, now);
  });
}

async function recordReports(tx: Db, carrier: Task, reports: ItemReport[]): Promise<ItemReport['state'][]> {
  if (reports.length === 0) return [];
  const told = await rows<{ state: ItemReport['state'] }>(
    tx,
    sql`update items set state = told.ending, exit_code = "exitCode", error = told.error,
      log = substring(decode(told.log, 'base64') for ${LIMITS.itemLogBytes}::int)
    from json_to_recordset(${JSON.stringify(reports.map(({ state, ...report }) => ({ ...report, ending: state })))})
      as told (number int, ending text, "exitCode" int, error jsonb, log text)
    where ${isItemOf(leaderOf(carrier))} and ${isHeldBy(carrier)} and items.number = told.number returning items.state`,
  );
  return told.map(({ state }) => state);
}

/** How many it may take at once, so that the others have their part. None once it should give up its place. */
async function shareOf(tx: Db, carrier: Task, waiting: number): Promise<number> {
  const { environment, node, leaderId, timeline } = carrier;
  const hasHadTurn = Date.now() - Date.parse(timeline.at(-1)?.startedAt ?? '') > TURN_MS;
  const { carriers, mustLeave } = only(
    await rows<{ carriers: number; mustLeave: boolean }>(
      tx,
      sql`select count(*) filter (where leader_id = ${leaderId} and ${HAS_PLACE} and not result_stored) as carriers,
          ${hasHadTurn} and bool_or(queue = 'node' and leader_id is distinct from ${leaderId})
            or count(*) filter (where ${HAS_PLACE}) > (select (settings ->> 'parallel')::int from environments where name = ${environment})
            or exists (select from nodes where environment = ${environment} and name = ${node} and problem is not null) as "mustLeave"
        from operations where not done and environment = ${environment}`,
    ),
  );
  return mustLeave ? 0 : Math.ceil(waiting / Math.max(carriers, 1));
}

async function take(tx: Db, carrier: Task, count: number): Promise<void> {
  const task = leaderOf(carrier);
  await tx.execute(sql`update items set state = 'running', carrier_id = ${carrier.id} where ${isItemOf(task)}
    and number = any(array(select number from items where ${isItemOf(task, 'waiting')} order by number limit ${count}))`);
}

/** Records what a carrier has finished, takes back what it will not get to soon, and gives it more. It may be repeated. */
export async function exchangeItems(services: TransferServices, given: Task, told: ItemExchange): Promise<HeldItems> {
  const { attempt, imageId, reports, givesBack, wants, warnings } = told;
  const id = leaderOf(given);
  let isNews = givesBack.length > 0;
  const held = await whileCarrying(services.catalog, given, attempt, async (tx, carrier): Promise<HeldItems> => {
    let task = await loadOperation(tx, id, 'task');
    const isOver = task.done || task.cancelRequested || task.attempt !== carrier.plan.carries?.attempt;
    if (imageId && !task.plan.recipe.imageId && !isOver) {
      task = { ...task, plan: { ...task.plan, recipe: { ...task.plan.recipe, imageId } } };
      await updateOperation(tx, id, { plan: task.plan });
      await reuseItems(tx, services.home, task);
      task = await loadOperation(tx, id, 'task');
      isNews = true;
    }
    // Counting all rows would take longer the more there are. The leader does that whenever it is woken.
    const counts = { ...NO_ITEMS, ...task.outcome.items };
    for (const state of await recordReports(tx, carrier, reports)) {
      counts.running -= 1;
      counts[state] += 1;
    }
    if (givesBack.length > 0)
      counts.running -= await putBack(
        tx,
        id,
        sql`${isHeldBy(carrier)} and number = any(${sql.param(givesBack)}::int[])`,
      );
    if (warnings.length > 0 && task.warnings.length < LIMITS.warningsInOperation)
      await updateOperation(tx, id, { warnings: withWarnings(warnings) });
    let items = await heldItems(tx, carrier);
    if (items.length === 0 && wants > 0 && !isOver && !carrier.resultStored) {
      await take(tx, carrier, Math.min(wants, await shareOf(tx, carrier, Math.max(waitingOf(counts), 1))));
      items = await heldItems(tx, carrier);
      counts.running += items.length;
      if (items.length === 0) await updateOperation(tx, carrier.id, { resultStored: true }, sql`not cancel_requested`);
    }
    await updateOperation(tx, id, { outcome: withOutcome({ items: counts }) }, sql`not result_stored`);
    isNews ||= reports.length > 0 && waitingOf(counts) + counts.running === 0;
    return { items, imageId: task.plan.recipe.imageId };
  });
  if (isNews) tellTemporal(services, 'wakeLeaderOf', given);
  return held;
}
