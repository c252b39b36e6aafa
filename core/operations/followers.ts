// A leader's workflow starts those of its followers as children: a pipeline those of its steps, and a task that fans out
// those of the tasks that carry its items and of the ingest that gathers them.

import { and, asc, eq, type SQL, sql } from 'drizzle-orm';
import type { Follower, Run, RunStatus } from '../../model/operations/runs.js';
import type { Db } from '../db/connection.js';
import { operations } from '../db/schema/operations.js';
import { isKind, type OperationRow, updateOperation } from './operations.js';
import { type OperationServices, tellTemporal } from './services.js';
import { NOT_HELD } from './transitions.js';

/** Whether the row of `operations` in scope is a step that needs no workflow until its predecessors have ended. */
export const IS_DORMANT = sql`(leader_id is not null and queue is not distinct from 'predecessors' and not cancel_requested)`;

export function roleOf(row: OperationRow): RunStatus['role'] {
  if (!isKind(row, 'task')) return undefined;
  if (row.plan.carries) return 'carrier';
  return row.plan.recipe.each === undefined ? undefined : 'fan-out';
}

export function leads(row: OperationRow): boolean {
  return row.kind === 'pipeline' || roleOf(row) === 'fan-out';
}

export function followersOf(db: Db, leader: string, condition?: SQL): Promise<OperationRow[]> {
  return db
    .select()
    .from(operations)
    .where(and(eq(operations.leaderId, leader), condition))
    .orderBy(asc(operations.position));
}

export function asFollower({ id, attempt, kind, summary }: OperationRow): Follower {
  return { id, attempt, kind, summary };
}

export async function mayHaveMissedEnding(db: Db, row: OperationRow): Promise<boolean> {
  if (!leads(row) || row.waitingFor) return false;
  return (await db.$count(operations, sql`leader_id = ${row.id} and not done and not ${IS_DORMANT}`)) === 0;
}

/**
 * Returns whether all have ended. One that has never had a workflow ends at once. It does nothing once the leader has been
 * retried, which Temporal's repetition of an old workflow's last steps may well come after.
 */
export async function stopFollowers(services: OperationServices, leader: Run): Promise<boolean> {
  const { catalog } = services;
  const ended = { done: true, state: 'CANCELLED', cancelRequested: true, expiresAt: null, ...NOT_HELD } as const;
  const isMeant = sql`not done and exists (select from operations leader where id = ${leader.id} and attempt = ${leader.attempt})`;
  let haveEnded = true;
  // The last first, so that none is let go by the end of the one before.
  for (const { id } of (await followersOf(catalog, leader.id, isMeant)).reverse()) {
    if (await updateOperation(catalog, id, ended, sql`${isMeant} and ${IS_DORMANT}`)) continue;
    haveEnded = false;
    const flagged = await updateOperation(
      catalog,
      id,
      { cancelRequested: true },
      sql`${isMeant} and not cancel_requested and not result_stored`,
    );
    if (flagged) tellTemporal(services, 'cancel', flagged);
  }
  return haveEnded;
}

/** A task that fans out holds no place itself. It is shown as waiting, or trying again, while all that carry its items are. */
export async function withFollowersTroubles(db: Db, row: OperationRow): Promise<OperationRow> {
  if (row.done || roleOf(row) !== 'fan-out') return row;
  const followers = await followersOf(db, row.id, sql`not done and not result_stored`);
  const waitingFor = followers.every((one) => one.waitingFor && one.waitingFor.code !== 'node')
    ? followers[0]?.waitingFor
    : undefined;
  return {
    ...row,
    waitingFor: row.waitingFor ?? waitingFor ?? null,
    error: row.error ?? followers.find(({ error }) => error)?.error ?? null,
  };
}
