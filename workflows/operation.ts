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
import { Children } from './lead.js';
import { bookkeeping, onWorker } from './proxies.js';
import { show, showFailure } from './visibility.js';

/** Whoever lets an operation go also wakes it, so this only makes up for a lost signal. A review may take months. */
const HELD_LOOK_AGAIN = { review: '1d', other: '10m' } as const;

/** Of followers that may not be this run's children. */
const LOOK_FOR_ENDINGS = '3s';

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

async function endEarly(run: Run, error: TemporalFailure, stopFollowers: () => Promise<void>): Promise<void> {
  const fault = isCancellation(error) ? null : faultOf(error);
  const ending = await bookkeeping.decideEnding(run, fault);
  if (!ending) return showFailure(error);
  if (ending.stopsFollowers) await stopFollowers();
  if (!ending.keepsFiles) {
    await removeTemporaryFiles(run, 'tidy').catch((cause) => log.warn('Clean-up is put off', { cause }));
  }
  await bookkeeping.recordEnding(run, ending.fault);
  show({ state: ending.fault ? 'FAILED' : 'CANCELLED', waitsFor: null, fault: ending.fault?.message });
}

export async function begin<Kind extends OperationKind>(run: Run): Promise<Driver<Kind>> {
  let wakes = 0;
  let wakesAtLook = 0;
  const wake = (): void => {
    wakes += 1;
  };
  // Whoever reaches Temporal can send this signal, so it only prompts a look at the catalog.
  setHandler(defineSignal(WAKE_SIGNAL), wake);
  const children = new Children(wake);
  let status = await CancellationScope.nonCancellable(() => bookkeeping.readStatus(run));

  /** Each look at the catalog adds to the history, and a wait has no end. A new run takes over like any new workflow. */
  async function renewIfLong(mostEvents = LONGEST_HISTORY): Promise<void> {
    const { historyLength, continueAsNewSuggested } = workflowInfo();
    if ((historyLength > mostEvents || continueAsNewSuggested) && patched('continue-as-new')) await continueAsNew(run);
  }

  async function rest(wakesBefore: number, longest: Duration, mostEvents?: number): Promise<void> {
    await renewIfLong(mostEvents);
    await condition(() => wakes > wakesBefore, longest);
  }

  async function look(read = () => bookkeeping.readStatus(run)): Promise<void> {
    wakesAtLook = wakes;
    status = await CancellationScope.nonCancellable(read);
    if (status.current && status.shown) show(status.shown);
  }

  /** How long to rest while it is held. For a task whose node is away, that is until it is to leave the node. */
  async function patience(): Promise<Duration> {
    const longest = HELD_LOOK_AGAIN[status.kind === 'publication' ? 'review' : 'other'];
    if (!status.isNodeAway) return longest;
    const absence = await CancellationScope.nonCancellable(() => bookkeeping.leaveNodeIfLost(run));
    if (!absence.hasLeft) return absence.remainingMs ?? longest;
    const message = `The node ${status.node} stayed away, so attempt ${run.attempt + 1} carries the task on.`;
    throw ApplicationFailure.nonRetryable(message, 'node-lost');
  }

  async function untilLetGo(read?: () => Promise<RunStatus>): Promise<void> {
    for (;;) {
      await look(read);
      if (!status.held || !status.current) return;
      await rest(wakesAtLook, await patience());
    }
  }

  /** The activity stays scheduled while its node is away. Until a wake says so, this adds nothing to the history. */
  async function watchNodeDuring(work: Promise<unknown>): Promise<void> {
    let isOver = false;
    const end = (): void => {
      isOver = true;
    };
    work.then(end, end);
    const hasNews = (): boolean => isOver || wakes > wakesAtLook;
    await condition(hasNews);
    while (!isOver) {
      wakesAtLook = wakes;
      if (patched('node-timer')) await look();
      // An earlier run of `leaveNodeIfLost` may have moved the task without its answer being recorded.
      if (!status.current) throw new CancelledFailure('The operation was stopped.');
      if (status.held && !isOver) {
        const longest = await patience();
        await renewIfLong();
        await condition(hasNews, longest, { summary: 'Wait for the node to come back' });
      } else await condition(hasNews);
    }
  }

  async function stopFollowers(): Promise<void> {
    for (let wakesBefore = wakes; !(await bookkeeping.stopFollowers(run)); wakesBefore = wakes)
      await rest(wakesBefore, LOOK_FOR_ENDINGS, LONGEST_HISTORY_OF_LEADER);
  }

  return {
    worker: onWorker(status),
    role: status.role,

    async lead(advance) {
      for (;;) {
        const wakesBefore = wakes;
        const { due, finished, shown } = await CancellationScope.nonCancellable(advance);
        if (shown) show(shown);
        if (finished) return;
        const hearsOfAll = await children.follow(due);
        await rest(wakesBefore, hearsOfAll ? HELD_LOOK_AGAIN.other : LOOK_FOR_ENDINGS, LONGEST_HISTORY_OF_LEADER);
      }
    },

    async phase(name, work) {
      if (comesBefore(status.kind, name, status.phase)) return;
      try {
        // The catalog refuses the step while it holds the operation back.
        await untilLetGo(() => bookkeeping.enterPhase(run, name));
        if (status.current && status.hasSucceeded) return;
        if (!status.current || status.done || status.cancelRequested)
          throw new CancelledFailure('The operation was stopped.');
        if (comesBefore(status.kind, name, status.phase)) return;
        const working = work(status);
        // A cancellation has to wait for the activity, so it must not end the watch.
        if (status.node) await CancellationScope.nonCancellable(() => watchNodeDuring(working));
        await working;
        if (!isLastPhase(status.kind, name)) return;
        show({ state: await CancellationScope.nonCancellable(() => bookkeeping.recordSuccess(run)), waitsFor: null });
      } catch (error) {
        // Anything else is a fault in this code, which Temporal retries until a mended worker arrives.
        if (error instanceof TemporalFailure)
          await CancellationScope.nonCancellable(() => endEarly(run, error, stopFollowers));
        // An ending that the catalog had already is the true one.
        if (status.current && status.done && status.shown) show(status.shown);
        throw error;
      }
    },

    whileHeld: () => untilLetGo(),

    async embargoEnds() {
      for (;;) {
        const wakesBefore = wakes;
        const remainingMs = await CancellationScope.nonCancellable(() => bookkeeping.awaitEmbargo(run));
        if (remainingMs === null || remainingMs <= 0) return remainingMs !== null;
        if (patched('show-embargo')) await look();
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
