import { sql } from 'drizzle-orm';
import { only, rows } from '../core/db/connection.js';
import { prepared } from '../core/db/prepared.js';
import { noteReuse } from '../core/objects/reuses.js';
import { shownOf } from '../core/operations/facts.js';
import { leads, roleOf, stopFollowers } from '../core/operations/followers.js';
import {
  getOperation,
  isKind,
  loadOperation,
  type OperationRow,
  updateOperation,
} from '../core/operations/operations.js';
import * as transitions from '../core/operations/transitions.js';
import { leaveNodeIfLost } from '../core/tasks/absent-nodes.js';
import { advanceTasksSoon } from '../core/tasks/scheduler.js';
import { idleTimeOf, isVisitors } from '../core/transfers/download/visitors.js';
import { handBack } from '../core/transfers/folders/hand-back.js';
import { removeEarlierPartialOutput } from '../core/transfers/partial-output/parts.js';
import type { IngestServices } from '../core/transfers/services.js';
import { StagingArea } from '../core/transfers/staging-area.js';
import { isErrorCode, isPassing } from '../lib/errors.js';
import type { Fault } from '../model/operations/operations.js';
import type { Phase, State } from '../model/operations/phases.js';
import type { Followers, NodeAbsence, Run, RunStatus } from '../model/operations/runs.js';
import type { Shown } from '../model/operations/visibility.js';
import { isReleasedBy } from './publishing/release-snapshot.js';
import { createLeading } from './tasks/leading.js';

/** A null fault is a cancellation. */
export interface Ending {
  fault: Fault | null;
  keepsFiles: boolean;
  /** Its followers have to end first. */
  stopsFollowers?: boolean;
}

/** The local activities through which workflows read and move their operation. */
export function createBookkeeping(services: IngestServices) {
  const { catalog, dispatcher, home, settings } = services;
  const { advanceSteps, advanceItems, advanceGathering } = createLeading(services);

  /** A task that ends frees a place, and its successors have news. */
  function afterEnding(row: OperationRow | undefined): void {
    if (row?.kind === 'task') advanceTasksSoon(services);
  }

  async function shownFor(row: OperationRow): Promise<Shown> {
    return {
      ...(await shownOf(catalog, row, settings.publicUrl)),
      isSearchable: await dispatcher.attributes.areUsable(),
    };
  }

  /** A leader stays in one phase while its followers get on. */
  function showing(advance: (run: Run) => Promise<Followers>): (run: Run) => Promise<Followers> {
    return async (run) => ({ ...(await advance(run)), shown: await shownFor(await getOperation(catalog, run.id)) });
  }

  async function statusOf(run: Run, row: OperationRow): Promise<RunStatus> {
    const { kind, phase, done, cancelRequested, environment, node } = row;
    const { heartbeatTimeoutMs } = settings;
    return {
      kind,
      phase,
      current: row.attempt === run.attempt,
      done,
      hasSucceeded: row.state === 'SUCCESSFUL',
      cancelRequested,
      // An embargo is waited for inside RELEASE, by a timer, so a new workflow has to get in there.
      held: row.waitingFor !== null && !cancelRequested && phase !== 'RELEASE',
      environment,
      node,
      heartbeatTimeoutMs,
      forVisitor: isVisitors(row),
      role: roleOf(row),
      isNodeAway: row.waitingFor?.code === 'own-node',
      shown: await shownFor(row),
    };
  }

  return {
    advanceSteps: showing(advanceSteps),
    advanceItems: showing(advanceItems),
    advanceGathering: showing(advanceGathering),

    async readStatus(run: Run): Promise<RunStatus> {
      return statusOf(run, await getOperation(catalog, run.id));
    },

    async enterPhase(run: Run, phase: Phase): Promise<RunStatus> {
      const ttlMs =
        phase === 'READY' ? idleTimeOf(settings, await getOperation(catalog, run.id)) : settings.stagingTtlMs;
      if (run.attempt > 1) await removeEarlierPartialOutput(home, run);
      const entered = await transitions.enterPhase(catalog, run, phase, ttlMs);
      return statusOf(run, entered ?? (await getOperation(catalog, run.id)));
    },

    /** The lock waits for a commit that is under way, so that a staging area cannot both expire and be committed. */
    async readTransfer(run: Run): Promise<{ transferred: boolean; remainingMs: number }> {
      const query = sql`select transferred,
          case when done or attempt <> ${run.attempt} then 0
            else coalesce(ceil(extract(epoch from expires_at - now()) * 1000), 0)::bigint end as "remainingMs"
        from operations where id = ${run.id} for share`;
      return only(await prepared(catalog, query));
    },

    /** How long it is until the next of a publication's embargoes ends, which it then says. Null if it has none. */
    async awaitEmbargo(run: Run): Promise<number | null> {
      const { plan } = await loadOperation(catalog, run.id, 'publication');
      const query = sql`select min(embargoed_until) as until, ceil(extract(epoch from min(embargoed_until) - now()) * 1000)::bigint as "remainingMs"
        from snapshots where ${isReleasedBy(plan)} and ${plan.audience !== null}`;
      const { until, remainingMs } = only(
        await rows<{ until: string | null; remainingMs: number | null }>(catalog, query),
      );
      const waitingFor = until ? ({ code: 'embargo', until: new Date(until).toISOString() } as const) : null;
      await updateOperation(catalog, run.id, { waitingFor }, transitions.isLive(run));
      return remainingMs;
    },

    /** Returns how this attempt has ended, which may have been settled before. */
    async recordSuccess(run: Run): Promise<State> {
      const row = await getOperation(catalog, run.id);
      // A busy object is asked again at the next try.
      if (isKind(row, 'task') && row.outcome.reused) await noteReuse(services, row, AbortSignal.timeout(20_000));
      afterEnding(await transitions.succeed(catalog, run));
      if (row.attempt !== run.attempt) return 'FAILED';
      return row.done ? row.state : 'SUCCESSFUL';
    },

    async leaveNodeIfLost(run: Run): Promise<NodeAbsence> {
      const absence = await leaveNodeIfLost(services, run);
      if (absence.hasLeft) advanceTasksSoon(services);
      return absence;
    },

    /** Null where this workflow has no say: it is outdated, or has ended too late and will be replaced. */
    async decideEnding(run: Run, fault: Fault | null): Promise<Ending | null> {
      const row = await getOperation(catalog, run.id);
      if (row.done || row.attempt !== run.attempt) return null;
      // A version or an erasure that is stored takes effect, so its operation must not be called failed while there is hope.
      const mayPass =
        isErrorCode(fault?.code) && (isPassing(fault.code) || ['disk-full', 'stalled'].includes(fault.code));
      if (['ingest', 'erasure'].includes(row.kind) && row.resultStored && mayPass) return null;
      if (fault && !row.cancelRequested)
        return {
          fault,
          keepsFiles: transitions.keepsFilesAfter(row, fault),
          stopsFollowers: roleOf(row) === 'fan-out',
        };
      if (!(await transitions.flagCancellation(catalog, run.id))) return null;
      return { fault: null, keepsFiles: transitions.keepsFilesOnceCancelled(row), stopsFollowers: leads(row) };
    },

    stopFollowers: (run: Run): Promise<boolean> => stopFollowers(services, run),

    async recordEnding(run: Run, fault: Fault | null): Promise<void> {
      const row = await getOperation(catalog, run.id);
      // The sweep makes up for it if the folder is busy now.
      if (fault && !row.done && row.expiresAt && isKind(row, 'ingest') && row.plan.sharedFolder)
        await handBack(services, run, { mayRetry: true, signal: AbortSignal.timeout(5000) }).catch(() => undefined);
      const ending = fault
        ? transitions.fail(catalog, run, fault, settings.stagingTtlMs)
        : transitions.markCancelled(catalog, run, settings.stagingTtlMs);
      return ending.then(afterEnding);
    },

    async isDueForDiscard(run: Run): Promise<boolean> {
      const query = sql`select from operations where id = ${run.id} and done and expires_at <= now()`;
      return (await rows(catalog, query)).length > 0;
    },

    async recordDiscarded(run: Run): Promise<void> {
      const { kind, attempt } = await getOperation(catalog, run.id);
      // A task's node removes its workspace, and cannot reach its partial output.
      if (kind === 'task' && attempt === run.attempt) await new StagingArea(home, run.id).remove();
      await updateOperation(catalog, run.id, { expiresAt: null }, sql`attempt = ${run.attempt}`);
    },
  };
}
