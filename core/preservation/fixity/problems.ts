import { and, asc, eq, gt, isNull, not, type SQL, sql } from 'drizzle-orm';
import type { Checked, Problem } from '../../../model/storage/storage.js';
import { type Db, only, rows } from '../../db/connection.js';
import { type Page, type PageRequest, pageOf, positionOfCursor } from '../../db/paging.js';
import { problems } from '../../db/schema/storage.js';

const ROWS_AT_ONCE = 2000;

export type NewProblem = Pick<Problem, 'kind'> & Partial<Omit<Problem, 'object'>>;

/** What a verification has against one object, or with null against the stores themselves. */
function isAbout(operationId: string, objectId: string | null): SQL | undefined {
  return and(
    eq(problems.operationId, operationId),
    objectId ? eq(problems.objectId, objectId) : isNull(problems.objectId),
  );
}

/** Replaces what an earlier try or phase has recorded. Until they are `settled`, they are only suspicions. */
export async function recordProblems(
  tx: Db,
  operationId: string,
  objectId: string | null,
  found: NewProblem[],
  settled: boolean,
): Promise<void> {
  await tx.delete(problems).where(isAbout(operationId, objectId));
  for (let start = 0; start < found.length; start += ROWS_AT_ONCE) {
    const batch = found.slice(start, start + ROWS_AT_ONCE);
    await tx.insert(problems).values(batch.map((problem) => ({ ...problem, operationId, objectId, settled })));
  }
}

const FIELDS = {
  store: problems.store,
  path: problems.path,
  kind: problems.kind,
  repaired: problems.repaired,
  message: problems.message,
  quarantined: problems.quarantined,
};

export function problemsAbout(db: Db, operationId: string, objectId: string | null): Promise<NewProblem[]> {
  return db.select(FIELDS).from(problems).where(isAbout(operationId, objectId)).orderBy(asc(problems.position));
}

export async function nextSuspicion(db: Db, operationId: string): Promise<{ objectId: string | null } | undefined> {
  const [next] = await db
    .select({ objectId: problems.objectId })
    .from(problems)
    .where(and(eq(problems.operationId, operationId), not(problems.settled)))
    .orderBy(asc(problems.position))
    .limit(1);
  return next;
}

export async function listProblems(
  db: Db,
  operationId: string,
  { cursor, limit }: PageRequest,
): Promise<Page<Problem>> {
  const found = await db
    .select({ position: problems.position, object: problems.objectId, ...FIELDS })
    .from(problems)
    .where(
      and(
        eq(problems.operationId, operationId),
        eq(problems.settled, true),
        gt(problems.position, cursor ? positionOfCursor(cursor) : 0),
      ),
    )
    .orderBy(asc(problems.position))
    .limit(limit + 1);
  const { items, next } = pageOf(found, limit, (row) => row.position);
  return { items: items.map(({ position, ...problem }) => problem), next };
}

export async function countProblems(db: Db, operationId: string): Promise<Pick<Checked, 'problems' | 'unrepaired'>> {
  return only(
    await rows(
      db,
      sql`select count(*) as problems, count(*) filter (where not repaired) as unrepaired
    from problems where operation_id = ${operationId}`,
    ),
  );
}
