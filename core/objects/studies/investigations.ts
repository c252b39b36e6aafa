// The functions that change something are to be called in a transaction.
import { and, desc, eq, lt, type SQL, sql } from 'drizzle-orm';
import type { LockStrength } from 'drizzle-orm/pg-core';
import { WharfError } from '../../../lib/errors.js';
import type { ObjectSummary } from '../../../model/objects/objects.js';
import {
  checkPeriod,
  type Investigation,
  type InvestigationChange,
  type InvestigationRequest,
} from '../../../model/objects/studies.js';
import type { Actor } from '../../../model/people/events.js';
import type { Principal, Role, UserPrincipal } from '../../../model/people/roles.js';
import { type Db, rows } from '../../db/connection.js';
import { type Page, type PageRequest, pageOf, positionOfCursor } from '../../db/paging.js';
import { objects } from '../../db/schema/objects.js';
import { investigations, studies } from '../../db/schema/studies.js';
import { roleOnStudy } from '../../people/access.js';
import { recordEvent } from '../../people/audit/events.js';
import { investigationAt, shownObjects } from '../../people/visible-objects.js';
import { schemaNamed } from '../documents/content-schemas.js';
import { admitted, describedBy, effectiveChange, unitIdsOf, unitNamesOf } from './described.js';
import { studyFor } from './studies.js';

type InvestigationRow = typeof investigations.$inferSelect;

interface FoundInvestigation {
  row: InvestigationRow;
  role: Role;
  units: string[];
}

function selectReadable(db: Db, principal: Principal, condition: SQL | undefined) {
  return db
    .select({ row: investigations, role: roleOnStudy(principal), units: unitNamesOf(investigations) })
    .from(investigations)
    .innerJoin(studies, eq(studies.id, investigations.studyId))
    .where(and(condition, sql`${roleOnStudy(principal)} >= 'GUEST'`));
}

function describe({ row, units }: FoundInvestigation): Investigation {
  return { ...describedBy(row, units), study: row.studyId, requiredSchemas: row.requiredSchemas };
}

/** Placing an object takes the lock `share`, and so cannot cross the removal of an investigation that looked empty. */
export async function investigationFor(
  db: Db,
  principal: Principal,
  id: string,
  needed: Role,
  lock?: LockStrength,
): Promise<FoundInvestigation> {
  const query = selectReadable(db, principal, eq(investigations.id, id));
  const [found] = await (lock ? query.for(lock, { of: investigations }) : query);
  return admitted(found, needed, { type: 'investigation', id });
}

export async function getInvestigation(db: Db, principal: Principal, id: string): Promise<Investigation> {
  return describe(await investigationFor(db, principal, id, 'GUEST'));
}

export async function listInvestigations(
  db: Db,
  principal: Principal,
  { study, cursor, limit }: PageRequest & { study?: string },
): Promise<Page<Investigation>> {
  if (study) await studyFor(db, principal, study, 'GUEST');
  const inStudy = study ? eq(investigations.studyId, study) : undefined;
  const found = await selectReadable(db, principal, and(inStudy, lt(investigations.position, positionOfCursor(cursor))))
    .orderBy(desc(investigations.position))
    .limit(limit + 1);
  const { items, next } = pageOf(found, limit, ({ row }) => row.position);
  return { items: items.map(describe), next };
}

/** To an outsider of an object, it is here only if it also was when it was published. */
export async function listPlacedObjects(
  db: Db,
  principal: Principal,
  id: string,
  page: PageRequest,
): Promise<Page<ObjectSummary>> {
  await investigationFor(db, principal, id, 'GUEST');
  const found = await rows<ObjectSummary & { position: number }>(
    db,
    sql`select id, title, version, created_at as "createdAt", position from (${shownObjects(principal)}) shown
      where investigation_id = ${id} and ${investigationAt(sql`shown.id`, sql`shown.revision`)} = ${id}
        and position < ${positionOfCursor(page.cursor)} order by position desc limit ${page.limit + 1}`,
  );
  const { items, next } = pageOf(found, page.limit, (row) => row.position);
  return {
    items: items.map(({ position, ...row }) => ({ ...row, createdAt: new Date(row.createdAt).toISOString() })),
    next,
  };
}

async function columnsOf(
  db: Db,
  { units, requiredSchemas, ...fields }: InvestigationChange,
): Promise<Partial<InvestigationRow>> {
  const names = new Set<string>();
  for (const name of requiredSchemas ?? []) names.add((await schemaNamed(db, name)).name);
  return { ...fields, unitIds: await unitIdsOf(db, units), requiredSchemas: requiredSchemas && [...names].sort() };
}

export async function addInvestigation(
  tx: Db,
  actor: UserPrincipal,
  id: string,
  { study, ...request }: InvestigationRequest,
): Promise<void> {
  await studyFor(tx, actor, study, 'MEMBER', 'share');
  checkPeriod(request);
  const details = { ...(await columnsOf(tx, request)), title: request.title, studyId: study };
  const [added] = await tx
    .insert(investigations)
    .values({ ...details, id })
    .onConflictDoNothing()
    .returning();
  if (added) await recordEvent(tx, { type: 'CREATION', actor, subject: { type: 'investigation', id }, details });
}

export async function editInvestigation(
  tx: Db,
  actor: Actor,
  row: InvestigationRow,
  change: InvestigationChange,
): Promise<void> {
  const { id } = row;
  const details = effectiveChange(row, await columnsOf(tx, change));
  if (!details) return;
  await tx.update(investigations).set(details).where(eq(investigations.id, id));
  await recordEvent(tx, { type: 'METADATA_MODIFICATION', actor, subject: { type: 'investigation', id }, details });
}

export async function removeInvestigation(tx: Db, actor: Actor, { id, title }: InvestigationRow): Promise<void> {
  if (await tx.$count(objects, eq(objects.investigationId, id))) {
    const fact = `Investigation ${id} has objects, counting those that you may not read or that can still be restored.`;
    throw new WharfError('in-use', `${fact} Take them out with "wharf investigation unplace OBJECT".`);
  }
  await tx.delete(investigations).where(eq(investigations.id, id));
  await recordEvent(tx, { type: 'DELETION', actor, subject: { type: 'investigation', id }, details: { title } });
}
