// How an operation moves from state to state. Each step is one guarded update, so that rivals cannot both win.

import { type SQL, sql } from 'drizzle-orm';
import { isBadInput, isErrorCode, WharfError } from '../../lib/errors.js';
import type { Fault, Warning } from '../../model/operations/operations.js';
import { comesBefore, type Phase, waitsForClient } from '../../model/operations/phases.js';
import type { Run } from '../../model/operations/runs.js';
import { describeWait, type Wait } from '../../model/operations/waiting.js';
import { type Db, fromNow } from '../db/connection.js';
import { prepared } from '../db/prepared.js';
import type { OperationOf } from './operations.js';
import { getOperation, isKind, type OperationChange, type OperationRow, updateOperation } from './operations.js';

export function isLive({ attempt }: Run): SQL {
  return sql`not done and attempt = ${attempt}`;
}

export const NOT_HELD = { waitingFor: null, queue: null } as const;
export const QUEUED_FOR_NODE = { queue: 'node', waitingFor: { code: 'node' } } as const;

function timelineWith(phase: Phase): SQL {
  return sql`timeline || jsonb_build_object('phase', ${phase}::text, 'startedAt', ${new Date().toISOString()}::text)`;
}

export function enterPhase(db: Db, run: Run, phase: Phase, ttlMs: number): Promise<OperationRow | undefined> {
  const change: OperationChange = {
    phase,
    state: waitsForClient(phase) ? sql`case when transferred then 'RUNNING' else 'WAITING' end` : 'RUNNING',
    error: null,
    timeline: sql`case when ${phase === 'SCHEDULED'} or phase = ${phase} and state <> 'WAITING' or phase = ${phase} and ${waitsForClient(phase)}
      then timeline else ${timelineWith(phase)} end`,
    // A download's time runs from when it is ready. A new workflow for it must not start that clock again.
    ...(phase === 'READY' && { expiresAt: sql`case when phase = 'READY' then expires_at else ${fromNow(ttlMs)} end` }),
  };
  // A reused task is sent straight to CLEANUP, and must not be fetched back.
  const mayEnter = sql`not cancel_requested and waiting_for is null and (phase <> 'CLEANUP' or ${phase === 'CLEANUP'})`;
  return updateOperation(db, run.id, change, sql`${isLive(run)} and ${mayEnter}`);
}

async function finish(db: Db, run: Run, change: OperationChange): Promise<OperationRow | undefined> {
  await cancelTransfersOf(db, run.id);
  return updateOperation(db, run.id, { done: true, error: null, ...change }, isLive(run));
}

export function succeed(db: Db, run: Run): Promise<OperationRow | undefined> {
  return finish(db, run, { state: 'SUCCESSFUL', expiresAt: null });
}

export async function cancelTransfersOf(db: Db, taskId: string): Promise<void> {
  await prepared(
    db,
    sql`update operations set cancel_requested = true
    where parent_id = ${taskId} and not done and not result_stored and not (transferred and kind = 'download')`,
  );
}

export const NOT_HANDED_BACK = sql`outcome - 'handedBack'`;

/** Refusals that are mended elsewhere than in the files. */
const NOT_OF_THE_FILES: readonly string[] = ['object-closed', 'quota-exceeded', 'forbidden', 'not-found'];

/** Whether an ingest has refused its own copy of a shared folder, which a retry on that copy would do again. */
function hasRefusedCopy({ plan, error, checkpoint, resultStored }: OperationOf<'ingest'>): boolean {
  const isOfFiles = isErrorCode(error?.code) && isBadInput(error.code) && !NOT_OF_THE_FILES.includes(error.code);
  return Boolean(plan.sharedFolder && checkpoint.steps?.length) && isOfFiles && !resultStored;
}

/** Whether a failed operation's temporary files are worth keeping, for a retry or a look. */
export function keepsFilesAfter(row: OperationRow, { code }: Fault): boolean {
  if (!isKind(row, 'ingest')) return row.kind === 'task';
  // What is in a shared folder can be mended there.
  if (row.plan.sharedFolder && row.transferred) return true;
  // A closed object can be reopened, but no retry mends what was sent.
  return code === 'object-closed' || !(isErrorCode(code) && isBadInput(code));
}

export function fail(db: Db, run: Run, error: Fault, ttlMs: number): Promise<OperationRow | undefined> {
  const expiresAt = sql`case when expires_at is null then null when kind = 'publication' then now() else ${fromNow(ttlMs)} end`;
  return finish(db, run, { state: 'FAILED', error, expiresAt, ...NOT_HELD });
}

export function hadErasedFiles({ warnings }: OperationRow): boolean {
  return warnings.some(({ code }) => code === 'files-erased');
}

/** The items that a task has finished are kept for a retry, unless an erasure has stopped it. */
export function keepsFilesOnceCancelled(row: OperationRow): boolean {
  return row.kind === 'pipeline' || (Boolean(row.outcome.items?.made) && !hadErasedFiles(row));
}

export async function markCancelled(db: Db, run: Run, ttlMs: number): Promise<OperationRow | undefined> {
  const keptForMs = keepsFilesOnceCancelled(await getOperation(db, run.id)) ? ttlMs : 0;
  const expiresAt = sql`case when expires_at is not null then ${fromNow(keptForMs)} end`;
  return finish(db, run, { state: 'CANCELLED', expiresAt, ...NOT_HELD });
}

/** False where it is too late. */
export async function flagCancellation(db: Db, id: string): Promise<boolean> {
  return (await updateOperation(db, id, { cancelRequested: true }, sql`not done and not result_stored`)) !== undefined;
}

/** Cancelling a failed operation gives up its temporary files. */
export async function requestCancellation(db: Db, id: string): Promise<OperationRow> {
  await flagCancellation(db, id);
  await updateOperation(db, id, { expiresAt: sql`now()` }, sql`state = 'FAILED' and expires_at is not null`);
  const row = await getOperation(db, id);
  if (row.cancelRequested || row.state === 'FAILED') return row;
  if (row.kind === 'publication' && row.waitingFor)
    throw new WharfError(
      'wrong-state',
      `Operation ${id} has published, and waits for ${describeWait(row.waitingFor)}. Publish again to change that date.`,
    );
  const reason = row.done ? 'has finished' : 'has stored its result and is about to finish';
  throw new WharfError('wrong-state', `Operation ${id} ${reason}, so it cannot be cancelled.`);
}

/** The point of no return. It throws, and so undoes the caller's transaction, if a cancellation came first. */
export async function markResultStored(tx: Db, id: string, change: OperationChange): Promise<void> {
  if (await updateOperation(tx, id, { ...change, resultStored: true }, sql`not done and not cancel_requested`)) return;
  throw new WharfError('wrong-state', `Operation ${id} was stopped before its result was stored.`);
}

/** A task that goes on with its workspace keeps its node, and queues for a place there. */
function requeued({ plan, checkpoint }: OperationOf<'task'>, phase: Phase): OperationChange {
  if (phase === 'CLEANUP' || (plan.recipe.each !== undefined && phase !== 'SCHEDULED')) return {};
  if (phase !== 'SCHEDULED') return QUEUED_FOR_NODE;
  const isChained = plan.after.length > 0 && checkpoint.treeDigest === undefined;
  return { node: null, ...(isChained && { queue: 'predecessors', waitingFor: { code: 'predecessors' } }) };
}

/** Re-enters the failed phase or an earlier one, or starts over where the temporary files of the earlier phases have gone. */
export async function beginRetry(
  db: Db,
  row: OperationRow,
  ttlMs: number,
  { waitingFor, from, readsAnew }: { waitingFor: Wait | null; from?: Phase; readsAnew?: Warning[] },
): Promise<OperationRow> {
  const refuse = (reason: string): WharfError => new WharfError('wrong-state', `Operation ${row.id} ${reason}`);
  // A retry that is under way is what a repeated request asks for.
  if (!row.done && row.attempt > 1) return row;
  if (row.state !== 'FAILED' && row.state !== 'CANCELLED')
    throw refuse('has not failed, so there is nothing to retry.');
  const resumable = row.resultStored || (row.expiresAt !== null && row.expiresAt > new Date());
  if ((!resumable || row.kind === 'publication') && row.expiresAt)
    throw refuse('is being cleaned up. Retry in a moment.');
  const { handedBack } = row.outcome;
  if (isKind(row, 'download') && handedBack)
    throw refuse(`has handed its folder back, at ${handedBack.folder}. Start a new delivery.`);
  if (isKind(row, 'ingest') && (!resumable || (hasRefusedCopy(row) && !readsAnew))) {
    if (row.plan.change === 'drop')
      throw refuse(
        `has given its files back, in the drop folder's ${handedBack?.folder ?? `${row.plan.drop.group}/rejected/`}. Move them to ready/ again.`,
      );
    if (!handedBack?.paths.length) throw refuse('no longer has its files. Deposit them again.');
    throw refuse(`has handed its files back in the shared folder, at ${handedBack.folder}. Move them to a new upload.`);
  }
  if (from && (row.kind !== 'task' || row.resultStored)) throw refuse('can only be retried from its failed phase.');
  if (from && comesBefore(row.kind, row.phase, from))
    throw refuse(`stopped in ${row.phase}, so it cannot go on from ${from}.`);
  // A publication that has failed has opened its objects again, so they are checked and closed anew.
  // A task that fans out looks at its items anew, and keeps those that are finished.
  const startsOver =
    row.kind === 'publication' || (isKind(row, 'task') && row.plan.recipe.each !== undefined && !row.resultStored);
  const phase = resumable && !startsOver ? (from ?? row.phase) : 'SCHEDULED';
  const change: OperationChange = {
    attempt: row.attempt + 1,
    state: 'WAITING',
    done: false,
    error: null,
    cancelRequested: false,
    outcome: sql`${NOT_HANDED_BACK} - 'partialOutput'`,
    waitingFor,
    expiresAt: fromNow(ttlMs),
    phase,
    ...(!resumable && { transferred: false }),
    ...(readsAnew && { phase: 'VALIDATE', checkpoint: { isAllFromFolder: true }, warnings: readsAnew }),
    ...(isKind(row, 'task') && requeued(row, phase)),
  };
  const isAsSeen = sql`done and attempt = ${row.attempt} and (result_stored or coalesce(expires_at > now(), false) = ${resumable})`;
  const retried = await updateOperation(db, row.id, change, isAsSeen);
  if (!retried) throw refuse('changed just now. Look at its status again.');
  return retried;
}

/** Holds while the client may still send to an ingest, or fetch from a download. */
const IS_OPEN_TO_CLIENT = sql`not done and not transferred and not cancel_requested
  and waiting_for is null and expires_at > clock_timestamp()`;

export function closedToClient(row: OperationRow): WharfError {
  const name = `The ${row.kind} ${row.id}`;
  if (row.state === 'FAILED') {
    const code = row.error?.code === 'disk-full' ? 'disk-full' : 'wrong-state';
    return new WharfError(code, `${name} has failed. ${row.error?.message}`);
  }
  if (row.cancelRequested) return new WharfError('wrong-state', `${name} was cancelled.`);
  if (row.transferred)
    return new WharfError('wrong-state', `${name} is ${row.kind === 'ingest' ? 'committed' : 'released'}.`);
  if (row.waitingFor) return new WharfError('unavailable', `${name} waits for ${describeWait(row.waitingFor)}.`);
  return new WharfError('expired', `${name} has expired. Start a new one.`);
}

/** A staging area is open before its workflow starts, so it may be the client that begins TRANSFER. */
function updateForClient(db: Db, id: string, change: OperationChange): Promise<OperationRow | undefined> {
  const isFirst = sql`kind = 'ingest' and phase = 'SCHEDULED'`;
  const phase = sql`case when ${isFirst} then 'TRANSFER' else phase end`;
  const timeline = sql`case when ${isFirst} then ${timelineWith('TRANSFER')} else timeline end`;
  return updateOperation(db, id, { ...change, phase, timeline }, IS_OPEN_TO_CLIENT);
}

/** Counts as activity, and so puts off the staging area's expiry. */
export async function touchTransfer(
  db: Db,
  id: string,
  ttlMs: number,
  change: OperationChange = {},
): Promise<OperationRow> {
  const touched = await updateForClient(db, id, { ...change, expiresAt: fromNow(ttlMs) });
  if (!touched) throw closedToClient(await getOperation(db, id));
  return touched;
}

/** The client has sent, or fetched, all that it wants to. Saying so twice is no error. */
export async function endTransfer(db: Db, id: string, change: OperationChange = {}): Promise<OperationRow> {
  const ended = await updateForClient(db, id, { ...change, transferred: true, state: 'RUNNING' });
  const row = ended ?? (await getOperation(db, id));
  if (!row.transferred) throw closedToClient(row);
  return row;
}
