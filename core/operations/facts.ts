// What an operation's workflow shows of it in Temporal.
import { eq, sql } from 'drizzle-orm';
import { describeAnyProgress } from '../../model/operations/progress.js';
import type { Facts, Shown } from '../../model/operations/visibility.js';
import { describeWait } from '../../model/operations/waiting.js';
import { describeCounts } from '../../model/tasks/step-text.js';
import type { Db } from '../db/connection.js';
import { operations } from '../db/schema/operations.js';
import { users } from '../db/schema/people.js';
import { isKind, type OperationRow } from './operations.js';

/** A user's name never changes, so no phase has to pay for it. */
const names = new Map<string, string | undefined>();

async function nameOfUser(db: Db, id: string): Promise<string | undefined> {
  if (!names.has(id)) {
    const [user] = await db.select({ name: users.name }).from(users).where(eq(users.id, id));
    names.set(id, user?.name);
  }
  return names.get(id);
}

function waitOf({ done, cancelRequested, waitingFor, phase, state }: OperationRow): string | null {
  if (done || cancelRequested) return null;
  if (waitingFor) return describeWait(waitingFor);
  if (state !== 'WAITING') return null;
  if (phase === 'TRANSFER') return 'its client to send the files';
  return phase === 'READY' ? 'its client to fetch the files' : null;
}

/** Until a task or a pipeline has a result, it goes by its first input. */
function objectOf(row: OperationRow): string | undefined {
  if (row.objectId) return row.objectId;
  if (isKind(row, 'task')) return row.plan.recipe.inputs[0]?.object;
  if (isKind(row, 'ingest')) return row.plan.object;
  return isKind(row, 'pipeline') ? row.plan.inputs[0] : undefined;
}

export async function factsOf(db: Db, row: OperationRow): Promise<Facts> {
  const { id, kind, phase, state, ownerId, parentId, pipelineId } = row;
  const waitsFor = waitOf(row);
  return {
    kind,
    phase,
    // In the catalog, a phase that has begun stays RUNNING while it waits for an embargo or a node.
    state: waitsFor ? 'WAITING' : state,
    waitsFor,
    object: objectOf(row),
    user: ownerId ? await nameOfUser(db, ownerId) : undefined,
    app: isKind(row, 'task') ? row.plan.recipe.app.name : undefined,
    task: kind === 'task' ? id : (parentId ?? undefined),
    pipeline: kind === 'pipeline' ? id : (pipelineId ?? undefined),
  };
}

async function progressOf(db: Db, row: OperationRow): Promise<string | undefined> {
  if (row.outcome.items?.total) return `${describeCounts(row.outcome.items)} (items)`;
  if (!isKind(row, 'pipeline')) return describeAnyProgress(row.progress);
  const succeeded = await db.$count(operations, sql`leader_id = ${row.id} and state = 'SUCCESSFUL'`);
  return `${succeeded} of ${row.plan.steps.length} steps done`;
}

/** Without the server's address there are no links. */
export async function shownOf(db: Db, row: OperationRow, publicUrl: string | undefined): Promise<Shown> {
  const pages = { 'Its page': row.id, 'Its task': row.parentId, 'Its pipeline': row.pipelineId };
  const links = Object.entries(pages).flatMap(([words, id]) =>
    id && publicUrl ? [[words, `${publicUrl}/operations/${id}`]] : [],
  );
  return { ...(await factsOf(db, row)), progress: await progressOf(db, row), links: Object.fromEntries(links) };
}
