// An operation that was unfinished at the backup may since have succeeded, failed or been cancelled. The archive shows
// the first. Of the rest, only what is safe to do once more carries on.
import { and, asc, eq, gt, sql } from 'drizzle-orm';
import { exists } from '../../../lib/files/files.js';
import { WORLD } from '../../../model/people/roles.js';
import { ownItems, type ReleaseTerms } from '../../../model/publishing/plans.js';
import { termsOf } from '../../../model/publishing/terms.js';
import { type Db, rows } from '../../db/connection.js';
import { erasures } from '../../db/schema/erasures.js';
import { events } from '../../db/schema/events.js';
import { objects, tombstones, versions } from '../../db/schema/objects.js';
import { operations } from '../../db/schema/operations.js';
import { reviews } from '../../db/schema/publishing.js';
import { ALL_SNAPSHOTS, findPid } from '../../objects/pids.js';
import { findSnapshot, type SnapshotRow } from '../../objects/snapshots.js';
import type { OperationChange, OperationOf, OperationRow } from '../../operations/operations.js';
import { isKind, updateOperation, withOutcome } from '../../operations/operations.js';
import { NOT_HELD, QUEUED_FOR_NODE } from '../../operations/transitions.js';
import type { Home } from '../../settings/home.js';
import { StagingArea } from '../../transfers/staging-area.js';

export type Fate = 'succeeded' | 'resumed' | 'failed';
type Verdict = [Fate, OperationChange];

/** With its time up, the reconciler clears away what it left. */
const ENDED = { done: true, expiresAt: sql`now()`, ...NOT_HELD } as const;
const NOT_STORED = { resultStored: false, version: null } as const;

function succeeded(result: OperationChange): Verdict {
  const state = { phase: 'CLEANUP', state: 'SUCCESSFUL', error: null, cancelRequested: false } as const;
  return ['succeeded', { ...ENDED, ...state, resultStored: true, ...result }];
}

function failed(advice: string, change: OperationChange = {}): Verdict {
  const message = `It was unfinished in the backup that the catalog was restored from. ${advice}`;
  return ['failed', { ...ENDED, state: 'FAILED', error: { code: 'workflow-lost', message }, ...change }];
}

/** As a new attempt, so that a workflow which Temporal still has, and which is ahead of the row, has no say. */
function resumed(change: OperationChange = {}): Verdict {
  return ['resumed', { attempt: sql`attempt + 1`, error: null, ...change }];
}

async function isPurged(db: Db, object: string): Promise<boolean> {
  return (await db.$count(tombstones, eq(tombstones.objectId, object))) > 0;
}

async function judgeIngest(db: Db, home: Home, ingest: OperationOf<'ingest'>): Promise<Verdict | undefined> {
  const { id, plan, phase, transferred, parentId } = ingest;
  const [stored] = await db
    .select({ objectId: versions.objectId, version: versions.number })
    .from(versions)
    .where(and(eq(versions.operationId, id), eq(versions.objectId, plan.object)));
  if (stored) return succeeded({ ...stored, transferred: true });
  if (ingest.done) return undefined;
  // An open one may have acknowledged files that the backup has no staged entries for.
  const isWhole = transferred && phase !== 'CLEANUP' && (await exists(new StagingArea(home, id).folder));
  if (isWhole && !parentId && !(await isPurged(db, plan.object))) return resumed(NOT_STORED);
  // What lies in a shared folder may be its owner's only copy.
  return failed('Deposit its files again.', {
    ...NOT_STORED,
    ...(plan.sharedFolder && { expiresAt: ingest.expiresAt }),
  });
}

async function judgeTask(db: Db, task: OperationOf<'task'>): Promise<Verdict | undefined> {
  const { id, plan, phase, outcome } = task;
  if (plan.carries) return task.done ? undefined : failed('Another task takes its items.', { resultStored: false });
  const [stored] = await rows<{ version: number }>(
    db,
    sql`select version from derivations where object_id = ${plan.output} and provenance ->> 'task' = ${id}`,
  );
  if (stored) {
    const result = withOutcome({ exitCode: 0, view: plan.outputView });
    return succeeded({ objectId: plan.output, version: stored.version, outcome: result });
  }
  if (task.done) return undefined;
  if (await isPurged(db, plan.output)) return failed('Its output has been purged since.', NOT_STORED);
  if (phase === 'SCHEDULED' || outcome.reused) return resumed();
  if (plan.recipe.each !== undefined) return resumed({ ...NOT_STORED, phase: 'SCHEDULED', state: 'WAITING' });
  const queued = { phase: 'PREPARING', state: 'WAITING', ...QUEUED_FOR_NODE, node: null } as const;
  return resumed({ ...NOT_STORED, ...queued });
}

function isAsPlanned(terms: ReleaseTerms | undefined, snapshot: SnapshotRow | undefined): boolean {
  if (!snapshot || !terms) return Boolean(snapshot);
  const { audience, embargo } = terms;
  const until = snapshot.embargoedUntil?.getTime();
  const hasEmbargo = !embargo || !until || until === Date.parse(embargo);
  return hasEmbargo && (snapshot.audience === audience || snapshot.audience === WORLD);
}

/** Publishing cannot be undone, so none that may have been cancelled or rejected meanwhile goes on by itself. */
async function judgePublication(db: Db, publication: OperationOf<'publication'>): Promise<Verdict> {
  const { id, plan, phase, waitingFor, outcome } = publication;
  if (outcome.released) return resumed();
  const items = ownItems(plan);
  const isLocked = and(eq(objects.closingBy, id), eq(objects.state, 'tobeclosed'));
  if (phase === 'CHECK' && waitingFor && (await db.$count(objects, isLocked)) === items.length) return resumed();
  const isUndone = sql`subject_type = 'object' and subject_id = ${plan.object} and type = 'REOPENING' and details ->> 'publication' = ${id}`;
  let isComplete = (await db.$count(events, isUndone)) === 0;
  let own: SnapshotRow | undefined;
  for (const item of items) {
    const snapshot = await findSnapshot(db, item.object, item.snapshot);
    isComplete &&= isAsPlanned(termsOf(plan, item), snapshot);
    if (item.object === plan.object) own = snapshot;
  }
  if (!isComplete || !own) return failed('Retry it, if it is still wanted.');
  const objectPid = await findPid(db, plan.object, ALL_SNAPSHOTS);
  const result = withOutcome({
    pid: own.pid,
    objectPid,
    snapshot: own.number,
    released: plan.audience ? true : undefined,
  });
  // All that is left for it is to wait for the end of an embargo.
  const rest = { phase: 'RELEASE', resultStored: true, cancelRequested: false, ...NOT_HELD } as const;
  return resumed({ ...rest, version: own.version, outcome: result });
}

/** One that has not happened by now may have been cancelled, and cannot be undone. */
async function judgeErasure(db: Db, { id, plan }: OperationOf<'erasure'>): Promise<Verdict> {
  if ((await db.$count(erasures, eq(erasures.id, id))) === 0)
    return failed('Retry it, if it is still wanted.', NOT_STORED);
  const done = { plan: { ...plan, paths: plan.paths && [] }, resultStored: true, cancelRequested: false };
  return resumed({ ...done, ...NOT_HELD });
}

async function judge(db: Db, home: Home, operation: OperationRow): Promise<Verdict | undefined> {
  if (isKind(operation, 'ingest')) return judgeIngest(db, home, operation);
  if (isKind(operation, 'task')) return judgeTask(db, operation);
  if (operation.done) return undefined;
  if (operation.kind === 'pipeline') return resumed(NOT_STORED);
  if (isKind(operation, 'erasure')) return judgeErasure(db, operation);
  if (isKind(operation, 'publication')) return judgePublication(db, operation);
  return operation.kind === 'download' ? failed('Start the download again.') : resumed();
}

/** For a restored catalog that has caught up with the archive. A failed operation may have been retried since, too. */
export async function reconcileOperations(tx: Db, home: Home): Promise<Record<Fate, number>> {
  const counts = { succeeded: 0, resumed: 0, failed: 0 };
  for (let after: number | undefined = 0; after !== undefined; ) {
    const page: OperationRow[] = await tx
      .select()
      .from(operations)
      .where(and(sql`not (done and state = 'SUCCESSFUL')`, gt(operations.position, after)))
      .orderBy(asc(operations.position))
      .limit(200);
    for (const operation of page) {
      const verdict = await judge(tx, home, operation);
      if (!verdict) continue;
      const [fate, change] = verdict;
      counts[fate]++;
      const settled = await updateOperation(tx, operation.id, change);
      if (operation.kind !== 'publication' || !settled) continue;
      const isOfAttempt = and(eq(reviews.operationId, operation.id), eq(reviews.attempt, operation.attempt));
      await tx.update(reviews).set({ attempt: settled.attempt }).where(isOfAttempt);
    }
    after = page.at(-1)?.position;
  }
  return counts;
}
