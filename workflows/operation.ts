// Phases, status, failure, retry and cancellation, written once for every kind of operation.
import type { Duration } from '@temporalio/common';
import {
  ApplicationFailure,
  CancellationScope,
  CancelledFailure,
  condition,
  continueAsNew,
  defineSignal,
  isCancellation,
  log,
  patched,
  setHandler,
  TemporalFailure,
  workflowInfo,
} from '@temporalio/workflow';
import type { WorkerActivities } from '../activities/types.js';
import { isErrorCode } from '../lib/errors.js';
import type { Fault } from '../model/operations/operations.js';
import { comesBefore, isLastPhase, type OperationKind, type Phase } from '../model/operations/phases.js';
import { type Followers, type Run, type RunStatus, WAKE_SIGNAL } from '../model/operations/runs.js';
import { removeTemporaryFiles } from './discard.js';
import { childStarter } from './lead.js';
import { bookkeeping, onWorker } from './proxies.js';

/** Whoever lets an operation go also wakes it, so this only makes up for a lost signal. A review may take months. */
const HELD_LOOK_AGAIN = { review: '1d', other: '10m' } as const;

/** Far below Temporal's limit, since a worker that takes a workflow over replays all of its history. */
const LONGEST_HISTORY = 200;
/** A leader's new run begins by meeting up to 500 children again. */
const LONGEST_HISTORY_OF_LEADER = 4000;

export interface Driver<Kind extends OperationKind> {
  /** Skips the work if the operation is past this phase, which is how a new workflow carries on an old one's. */
  phase(name: Phase<Kind>, work: (status: RunStatus) => Promise<unknown>): Promise<void>;
  /** Waits for the client to commit or release. False if the staging area expires first. */
  clientFinishes(): Promise<boolean>;
  /** Waits while the catalog holds the operation back, as for a review. */
  whileHeld(): Promise<void>;
  /** Waits until an embargo is due to end. False if there is none. */
  embargoEnds(): Promise<boolean>;
  /** Runs the followers that `advance` names as child workflows, and asks again at each wake, until it is finished. */
  lead(advance: () => Promise<Followers>): Promise<void>;
  worker: WorkerActivities;
  role: RunStatus['role'];
}

function faultOf(error: unknown): Fault {
  if (error instanceof ApplicationFailure && isErrorCode(error.type))
    return { code: error.type, message: error.message };
  if (error instanceof Error && error.cause) return faultOf(error.cause);
  return { code: 'internal', message: 'The process that did the work kept stopping. Its log may say why.' };
}

async function endEarly(run: Run, error: unknown, stopFollowers: () => Promise<void>): Promise<void> {
  const fault = isCancellation(error) ? null : faultOf(error);
  const ending = await bookkeeping.decideEnding(run, fault);
  if (!ending) return;
  if (ending.stopsFollowers) await stopFollowers();
  if (!ending.keepsFiles) {
    await removeTemporaryFiles(run, 'tidy').catch((cause) => log.warn('Clean-up is put off', { cause }));
  }
  await bookkeeping.recordEnding(run, ending.fault);
}

export async function begin<Kind extends OperationKind>(run: Run): Promise<Driver<Kind>> {
  let wakes = 0;
  // Whoever reaches Temporal can send this signal, so it only prompts a look at the catalog.
  setHandler(defineSignal(WAKE_SIGNAL), () => {
    wakes += 1;
  });
  let status = await CancellationScope.nonCancellable(() => bookkeeping.readStatus(run));

  /** Each look at the catalog adds to the history, and a wait has no end. A new run takes over like any new workflow. */
  async function rest(wakesBefore: number, longest: Duration, mostEvents = LONGEST_HISTORY): Promise<void> {
    const { historyLength, continueAsNewSuggested } = workflowInfo();
    if ((historyLength > mostEvents || continueAsNewSuggested) && patched('continue-as-new')) await continueAsNew(run);
    await condition(() => wakes > wakesBefore, longest);
  }

  async function untilLetGo(read: () => Promise<RunStatus>): Promise<void> {
    for (;;) {
      const wakesBefore = wakes;
      status = await CancellationScope.nonCancellable(read);
      if (!status.held || !status.current) return;
      await rest(wakesBefore, HELD_LOOK_AGAIN[status.kind === 'publication' ? 'review' : 'other']);
    }
  }

  async function stopFollowers(): Promise<void> {
    for (let wakesBefore = wakes; !(await bookkeeping.stopFollowers(run)); wakesBefore = wakes)
      await rest(wakesBefore, HELD_LOOK_AGAIN.other, LONGEST_HISTORY_OF_LEADER);
  }

  return {
    worker: onWorker(status),
    role: status.role,

    async lead(advance) {
      const startNew = childStarter();
      for (;;) {
        const wakesBefore = wakes;
        const { due, finished } = await CancellationScope.nonCancellable(advance);
        if (finished) return;
        await startNew(due);
        await rest(wakesBefore, HELD_LOOK_AGAIN.other, LONGEST_HISTORY_OF_LEADER);
      }
    },

    async phase(name, work) {
      if (comesBefore(status.kind, name, status.phase)) return;
      try {
        // The catalog refuses the step while it holds the operation back.
        await untilLetGo(() => bookkeeping.enterPhase(run, name));
        if (!status.current || status.done || status.cancelRequested)
          throw new CancelledFailure('The operation was stopped.');
        if (comesBefore(status.kind, name, status.phase)) return;
        await work(status);
        if (isLastPhase(status.kind, name))
          await CancellationScope.nonCancellable(() => bookkeeping.recordSuccess(run));
      } catch (error) {
        // Anything else is a fault in this code, which Temporal retries until a mended worker arrives.
        if (error instanceof TemporalFailure)
          await CancellationScope.nonCancellable(() => endEarly(run, error, stopFollowers));
        throw error;
      }
    },

    whileHeld: () => untilLetGo(() => bookkeeping.readStatus(run)),

    async embargoEnds() {
      for (;;) {
        const wakesBefore = wakes;
        const remainingMs = await CancellationScope.nonCancellable(() => bookkeeping.awaitEmbargo(run));
        if (remainingMs === null || remainingMs <= 0) return remainingMs !== null;
        await rest(wakesBefore, remainingMs);
      }
    },

    async clientFinishes() {
      for (;;) {
        const wakesBefore = wakes;
        const { transferred, remainingMs } = await CancellationScope.nonCancellable(() =>
          bookkeeping.readTransfer(run),
        );
        if (transferred || remainingMs <= 0) return transferred;
        await rest(wakesBefore, remainingMs);
      }
    },
  };
}
