import { sql } from 'drizzle-orm';
import { operations } from '../../core/db/schema/operations.js';
import { IS_DORMANT, mayHaveMissedEnding } from '../../core/operations/followers.js';
import type { OperationRow } from '../../core/operations/operations.js';
import type { OperationServices } from '../../core/operations/services.js';
import { fail, markCancelled } from '../../core/operations/transitions.js';
import { waitsForClient } from '../../model/operations/phases.js';
import { asKeyword } from '../../model/operations/visibility.js';
import { describeWait } from '../../model/operations/waiting.js';
import { forOperations } from './each.js';

const MOST_ROUNDS_UNSEEN = 30;

function mayHaveMissedRelease({ waitingFor, state, phase }: OperationRow): boolean {
  return !waitingFor && (phase === 'SCHEDULED' || (state === 'WAITING' && !waitsForClient(phase)));
}

/** Whether its workflow shows another wait than the catalog has. Without attributes, only the wait that has a timer matters. */
async function mayHaveMissedWait(
  { attributes }: OperationServices['dispatcher'],
  { waitingFor }: OperationRow,
  shown: string | undefined,
): Promise<boolean> {
  if (!waitingFor || shown === asKeyword(describeWait(waitingFor))) return false;
  return waitingFor.code === 'own-node' || attributes.areUsable();
}

async function reconcile(
  { catalog, dispatcher, settings, log }: OperationServices,
  operation: OperationRow,
): Promise<void> {
  const { status, waitsFor } = (await dispatcher.describe(operation)) ?? {};
  if (status === 'RUNNING') {
    // The API may have died between writing the row and telling the workflow.
    if (operation.cancelRequested) await dispatcher.cancel(operation);
    else if ((operation.transferred && waitsForClient(operation.phase)) || mayHaveMissedRelease(operation))
      await dispatcher.wake(operation);
    else if (
      (await mayHaveMissedWait(dispatcher, operation, waitsFor)) ||
      (await mayHaveMissedEnding(catalog, operation))
    )
      await dispatcher.wake(operation);
  } else if (status === 'TERMINATED' && !operation.resultStored) {
    const fault = { code: 'workflow-lost', message: 'Its workflow was terminated in Temporal. Retry to carry on.' };
    await (operation.cancelRequested
      ? markCancelled(catalog, operation, settings.stagingTtlMs)
      : fail(catalog, operation, fault, settings.stagingTtlMs));
  } else if (await isStillUnfinished(catalog, operation)) {
    log.info({ operation: operation.id, status }, 'Starting a missing workflow');
    await dispatcher.start(operation, { again: status !== undefined });
  }
}

/** Its workflow may have ended in the ordinary way since the row was read. */
async function isStillUnfinished(
  catalog: OperationServices['catalog'],
  { id, attempt }: OperationRow,
): Promise<boolean> {
  return (await catalog.$count(operations, sql`id = ${id} and attempt = ${attempt} and not done`)) > 0;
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

/** Starts the workflows that are missing, and repeats the signals and cancellations that may have been lost. */
export function reconcileWorkflows(services: OperationServices, round: number): Promise<void> {
  return forOperations(services, sql`not done and not ${IS_DORMANT}`, async (operation) => {
    if (isDue(operation, round, services.settings.reconcileIntervalMs)) await reconcile(services, operation);
  });
}
