import { and, desc, eq, isNull, lt, type SQL, sql } from 'drizzle-orm';
import type { PgUpdateSetSource } from 'drizzle-orm/pg-core';
import { WharfError } from '../../lib/errors.js';
import { LIMITS } from '../../lib/limits.js';
import type { Totals } from '../../model/objects/trees.js';
import type { Outcome, Progress, Warning } from '../../model/operations/operations.js';
import type { OperationKind } from '../../model/operations/phases.js';
import { isAdministrator, type Principal } from '../../model/people/roles.js';
import type { Plans } from '../../model/plans.js';
import { type Db, fromNow, only } from '../db/connection.js';
import { type Page, type PageRequest, pageOf, positionOfCursor } from '../db/paging.js';
import { columnsOf, prepared, selectorOf } from '../db/prepared.js';
import { operations } from '../db/schema/operations.js';
import { canSeeOperation } from '../people/access.js';

export type OperationRow = typeof operations.$inferSelect;
export type OperationOf<Kind extends OperationKind> = OperationRow & { kind: Kind; plan: Plans[Kind] };
export type Ingest = OperationOf<'ingest'>;
export type Download = OperationOf<'download'>;
export type OperationChange = PgUpdateSetSource<typeof operations>;

export const NO_PROGRESS: Progress = { files: 0, filesTotal: 0, bytes: 0, bytesTotal: 0 };

export function progressTowards(totals?: Totals): Progress {
  return { ...NO_PROGRESS, filesTotal: totals?.files ?? 0, bytesTotal: totals?.bytes ?? 0 };
}

export function isKind<Kind extends OperationKind>(row: OperationRow, kind: Kind): row is OperationOf<Kind> {
  return row.kind === kind;
}

export function asKind<Kind extends OperationKind>(row: OperationRow, kind: Kind): OperationOf<Kind> {
  if (isKind(row, kind)) return row;
  throw new WharfError('not-found', `Operation ${row.id} is of the kind "${row.kind}", not "${kind}".`);
}

const selectOperations = selectorOf(operations);
const COLUMNS = columnsOf(operations);

export async function findOperation(db: Db, id: string): Promise<OperationRow | undefined> {
  return (await selectOperations(db, sql`id = ${id}`))[0];
}

export async function getOperation(db: Db, id: string): Promise<OperationRow> {
  return only(await selectOperations(db, sql`id = ${id}`));
}

export async function loadOperation<Kind extends OperationKind>(
  db: Db,
  id: string,
  kind: Kind,
): Promise<OperationOf<Kind>> {
  return asKind(await getOperation(db, id), kind);
}

/** What an operation may have from its start. */
type Beginning = Pick<OperationRow, 'parentId' | 'leaderId' | 'pipelineId' | 'depositorId'> &
  Pick<OperationRow, 'objectId' | 'version' | 'environment' | 'phase' | 'checkpoint' | 'expiresAt'> &
  Pick<OperationRow, 'progress' | 'outcome' | 'warnings' | 'transferred' | 'waitingFor' | 'queue'>;

export type NewOperation<Kind extends OperationKind = OperationKind> = {
  [One in Kind]: { kind: One; plan: Plans[One]; ownerId: string | null; summary: string } & Partial<Beginning>;
}[Kind];

/** Returns the existing row where a repeated request has made it already. */
export async function addOperation(db: Db, id: string, operation: NewOperation, ttlMs: number): Promise<OperationRow> {
  const row = { id, progress: NO_PROGRESS, expiresAt: fromNow(ttlMs), ...operation };
  const insert = db.insert(operations).values(row).onConflictDoNothing().getSQL();
  const [added] = await prepared<OperationRow>(db, sql`${insert} returning ${COLUMNS}`);
  return added ?? getOperation(db, id);
}

/** Changes an operation if the condition holds, and returns it as changed. */
export async function updateOperation(
  db: Db,
  id: string,
  change: OperationChange,
  condition?: SQL,
): Promise<OperationRow | undefined> {
  const update = db
    .update(operations)
    .set(change)
    .where(and(eq(operations.id, id), condition))
    .getSQL();
  return (await prepared<OperationRow>(db, sql`${update} returning ${COLUMNS}`))[0];
}

export function withOutcome(outcome: Outcome): SQL {
  return sql`${operations.outcome} || ${JSON.stringify(outcome)}::jsonb`;
}

/** Adds those warnings that the operation does not have yet. */
export function withWarnings(warnings: Warning[]): SQL {
  return sql`${operations.warnings} || (select coalesce(jsonb_agg(warning), '[]')
    from jsonb_array_elements(${JSON.stringify(warnings.slice(0, LIMITS.warningsInOperation))}::jsonb) warning
    where not ${operations.warnings} @> jsonb_build_array(warning))`;
}

/** A task shows the progress of the transfer that serves it. */
export async function recordProgress(
  db: Db,
  { id, parentId }: Pick<OperationRow, 'id' | 'parentId'>,
  progress: Progress,
): Promise<void> {
  for (const target of parentId ? [id, parentId] : [id]) await updateOperation(db, target, { progress }, sql`not done`);
}

const IS_TROUBLED = sql`id in (select id from operations where state = 'FAILED'
  union select operation_id from problems where settled and not repaired) and state in ('FAILED', 'SUCCESSFUL')`;

export async function listOperations(
  db: Db,
  principal: Principal,
  page: PageRequest & {
    kind?: OperationKind;
    open?: boolean;
    failed?: boolean;
    troubled?: boolean;
    handedBack?: boolean;
    steps?: boolean;
  },
): Promise<Page<OperationRow>> {
  const found = await db
    .select()
    .from(operations)
    .where(
      and(
        canSeeOperation(principal),
        isNull(operations.parentId),
        // Of what a rule has started, its depositor is listed only the pipeline.
        principal.type === 'user' && !isAdministrator(principal)
          ? sql`(owner_id = ${principal.id} or kind = 'pipeline')`
          : undefined,
        page.kind && eq(operations.kind, page.kind),
        page.steps === false ? isNull(operations.pipelineId) : undefined,
        page.failed ? eq(operations.state, 'FAILED') : undefined,
        page.troubled ? IS_TROUBLED : undefined,
        page.handedBack ? sql`outcome -> 'handedBack' ->> 'until' is not null` : undefined,
        page.open
          ? sql`not transferred and not cancel_requested and expires_at > now() and kind in ('ingest', 'download')`
          : undefined,
        lt(operations.position, positionOfCursor(page.cursor)),
      ),
    )
    .orderBy(desc(operations.position))
    .limit(page.limit + 1);
  return pageOf(found, page.limit, (row) => row.position);
}
