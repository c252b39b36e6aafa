// The catalog says what is unfinished; this makes Temporal agree. It runs on a plain timer, so that it needs nothing
// of what Temporal may have lost. Every step may run twice, so each worker runs its own.
import { and, asc, gt, type SQL, sql } from 'drizzle-orm';
import { rows } from '../core/catalog/connection.js';
import { checkStillReadable } from '../core/catalog/file-access.js';
import { forgetOldKeys } from '../core/catalog/idempotency.js';
import type { OperationRow } from '../core/catalog/operations.js';
import { asKind, fromNow, updateOperation } from '../core/catalog/operations.js';
import { operations } from '../core/catalog/schema/operations.js';
import { fail, flagCancellation, isLive, markCancelled } from '../core/catalog/transitions.js';
import { readerOf } from '../core/catalog/users.js';
import { settleObject, unsettledObjects } from '../core/holdings/change.js';
import { isBadInput, systemCode, WharfError } from '../core/model/errors.js';
import { waitsForClient } from '../core/model/phases.js';
import { liftDueEmbargoes } from '../core/publishing/embargoes.js';
import type { Services } from '../core/services.js';
import { roomNeededBy, stagingRoom } from '../core/staging/room.js';
import { openSharedFolder } from '../core/staging/shared-folder.js';
import { curbVisitorsDownloads, IS_VISITORS } from '../core/staging/visitors.js';
import { allEnded } from '../core/system/batches.js';
import { eachApart } from '../core/system/each-apart.js';
import { inRoundsUntil, type Step } from '../core/system/rounds.js';
import { advanceTasks, attendToAbsentNodes } from '../core/tasks/scheduler.js';
import { sweep } from './sweep.js';

const MOST_ROUNDS_UNSEEN = 30;

async function* operationsWhere({ catalog }: Services, condition: SQL): AsyncGenerator<OperationRow> {
  for (let after: number | undefined = 0; after !== undefined; ) {
    const page: OperationRow[] = await catalog
      .select()
      .from(operations)
      .where(and(condition, gt(operations.position, after)))
      .orderBy(asc(operations.position))
      .limit(200);
    yield* page;
    after = page.at(-1)?.position;
  }
}

/** One operation that fails keeps no other from its turn. Only Temporal's absence does, since each would wait for it in vain. */
function forOperations(
  services: Services,
  condition: SQL,
  work: (operation: OperationRow) => Promise<void>,
): Promise<void> {
  return eachApart(operationsWhere(services, condition), work, async (error, { id }) => {
    services.log.warn({ operation: id, err: error }, 'Could not reconcile an operation');
    await services.dispatcher.throwIfAway(error);
  });
}

function mayHaveMissedRelease({ waitingFor, state, phase }: OperationRow): boolean {
  return !waitingFor && (phase === 'SCHEDULED' || (state === 'WAITING' && !waitsForClient(phase)));
}

async function reconcile({ catalog, dispatcher, settings, log }: Services, operation: OperationRow): Promise<void> {
  const status = await dispatcher.statusOf(operation);
  if (status === 'RUNNING') {
    // The API may have died between writing the row and telling the workflow.
    if (operation.cancelRequested) await dispatcher.cancel(operation);
    else if ((operation.transferred && waitsForClient(operation.phase)) || mayHaveMissedRelease(operation))
      await dispatcher.wake(operation);
  } else if (status === 'TERMINATED' && !operation.irrevocable) {
    const fault = { code: 'workflow-lost', message: 'Its workflow was terminated in Temporal. Retry to carry on.' };
    await (operation.cancelRequested
      ? markCancelled(catalog, operation)
      : fail(catalog, operation, fault, settings.stagingTtlMs));
  } else if (await isStillUnfinished(catalog, operation)) {
    log.info({ operation: operation.id, status }, 'Starting a missing workflow');
    await dispatcher.start(operation, { again: status !== undefined });
  }
}

/** Its workflow may have ended in the ordinary way since the row was read. */
async function isStillUnfinished(catalog: Services['catalog'], { id, attempt }: OperationRow): Promise<boolean> {
  return (await catalog.$count(operations, sql`id = ${id} and attempt = ${attempt} and not done`)) > 0;
}

/** In the order of their arrival, and no more at a time than there is room for. */
async function admitWaiting(services: Services): Promise<void> {
  const { catalog, dispatcher, settings } = services;
  let { free } = await stagingRoom(services);
  await forOperations(
    services,
    sql`not done and waiting_for is not null and kind <> 'task' and owner_id is not null`,
    async (operation) => {
      const needed = roomNeededBy(operation);
      if (needed === undefined || needed > free) return;
      await openSharedFolder(services, { ...operation, waitingFor: null });
      free -= needed;
      const change = { waitingFor: null, expiresAt: fromNow(settings.stagingTtlMs) };
      if (await updateOperation(catalog, operation.id, change, isLive(operation))) await dispatcher.wake(operation);
    },
  );
}

/** No request stands between a shared folder and its reader, so a revoked right has to take the files away. */
function withdrawShared(services: Services): Promise<void> {
  const { catalog } = services;
  const isShared = sql`not done and kind = 'download' and plan ->> 'sharedFolder' = 'true'`;
  return forOperations(services, isShared, async (operation) => {
    const reader = await readerOf(catalog, asKind(operation, 'download'));
    await checkStillReadable(catalog, reader, asKind(operation, 'download').plan).catch((error) =>
      error instanceof WharfError && isBadInput(error.code)
        ? flagCancellation(catalog, operation.id)
        : Promise.reject(error),
    );
  });
}

/** A workflow's timer does not hear that its deadline has been brought forward. */
async function expireVisitors(services: Services): Promise<void> {
  await curbVisitorsDownloads(services);
  const isOverdue = sql`${IS_VISITORS} and phase = 'READY' and expires_at <= now()`;
  await forOperations(services, isOverdue, (download) => services.dispatcher.wake(download));
}

/** A busy object is left for a later round, or to its writer. */
function forIdleObjects(
  { log }: Services,
  objects: string[],
  work: (object: string, noWaiting: AbortSignal) => Promise<void>,
): Promise<void> {
  return eachApart(
    objects,
    (object) => work(object, AbortSignal.abort()),
    (error, object) =>
      systemCode(error) === 'ABORT_ERR' || log.error({ object, err: error }, 'Could not reconcile an object'),
  );
}

/** A publication that failed after it had released some members has no timer for them. */
async function liftOverdueEmbargoes(services: Services): Promise<void> {
  const isOverdue = sql`embargoed_until < ${fromNow(-services.settings.heartbeatTimeoutMs)}`;
  const due = await rows<{ id: string }>(
    services.catalog,
    sql`select distinct object_id as id from snapshots where ${isOverdue}`,
  );
  await forIdleObjects(
    services,
    due.map(({ id }) => id),
    (object, noWaiting) => liftDueEmbargoes(services, sql`object_id = ${object} and ${isOverdue}`, noWaiting),
  );
}

/** Asking Temporal is dear, and thousands of operations may rest for years. The longer one has, the rarer it is looked at. */
function isDue(operation: OperationRow, round: number, intervalMs: number): boolean {
  const { waitingFor, phase, transferred, cancelRequested, timeline, position } = operation;
  const rests = !cancelRequested && (waitingFor !== null || (waitsForClient(phase) && !transferred));
  const since = timeline.at(-1)?.startedAt;
  if (!rests || !since) return true;
  const rounds = Math.ceil((Date.now() - Date.parse(since)) / intervalMs / 4);
  return (round + position) % Math.min(Math.max(rounds, 1), MOST_ROUNDS_UNSEEN) === 0;
}

export async function reconcileUntil(services: Services, signal: AbortSignal): Promise<void> {
  const { catalog, dispatcher, settings, log } = services;
  let schedulesDueIn = 0;
  const steps: Record<string, Step> = {
    visitors: () => expireVisitors(services),
    gate: () => admitWaiting(services),
    nodes: () => attendToAbsentNodes(services),
    tasks: () => advanceTasks(services),
    shared: () => withdrawShared(services),
    workflows: (round) =>
      forOperations(services, sql`not done`, async (operation) => {
        if (isDue(operation, round, settings.reconcileIntervalMs)) await reconcile(services, operation);
      }),
    leftovers: () =>
      forOperations(services, sql`done and expires_at <= now()`, (operation) => dispatcher.discard(operation)),
    objects: async () =>
      forIdleObjects(services, await unsettledObjects(catalog), (object, noWaiting) =>
        settleObject(services, object, noWaiting),
      ),
    async schedules(round) {
      if (round < schedulesDueIn) return;
      await allEnded([
        dispatcher.ensureSchedule('purge', settings.purgeIntervalMs, [settings.heartbeatTimeoutMs]),
        dispatcher.ensureSchedule('fixity', settings.verify.intervalMs, [settings.heartbeatTimeoutMs]),
      ]);
      schedulesDueIn = round + MOST_ROUNDS_UNSEEN;
    },
    embargoes: async (round) => round % 10 === 0 && liftOverdueEmbargoes(services),
    folders: (_round, stop) => sweep(services, stop),
    keys: () => forgetOldKeys(catalog),
  };
  const pace = {
    pauseMs: settings.reconcileIntervalMs,
    turnMs: settings.heartbeatTimeoutMs,
    patienceMs: settings.stallTimeoutMs,
  };
  await inRoundsUntil(signal, pace, steps, (error, name) => log.warn({ err: error }, `Could not reconcile ${name}`));
}
