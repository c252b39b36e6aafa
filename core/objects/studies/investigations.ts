import { and, eq, type SQL, sql } from 'drizzle-orm';
import type { LockStrength } from 'drizzle-orm/pg-core';
import { WharfError } from '../../../lib/errors.js';
import type { ObjectSummary } from '../../../model/objects/objects.js';
import {
  checkPeriod,
  type Investigation,
  type InvestigationChange,
  type InvestigationRequest,
} from '../../../model/objects/studies.js';
import type { Principal, Role, UserPrincipal } from '../../../model/people/roles.js';
import { type Catalog, type Db, rows, transaction } from '../../db/connection.js';
import { checkIfMatch, type EditRequest, etagOf } from '../../db/etags.js';
import { newestFirst, type Page, type PageRequest, pageOf, positionOfCursor } from '../../db/paging.js';
import { objects } from '../../db/schema/objects.js';
import { investigations, studies } from '../../db/schema/studies.js';
import { roleOnStudy } from '../../people/access.js';
import { createOnce } from '../../people/audit/audited-changes.js';
import { recordEvent } from '../../people/audit/events.js';
import { investigationAt, shownObjects } from '../../people/visible-objects.js';
import { schemaNamed } from '../documents/content-schemas.js';
import { checkRequiredSchemas } from '../documents/required-schemas.js';
import type { Edit } from '../metadata/revise.js';
import { updateObject } from '../objects.js';
import { withInputs } from '../results.js';
import { admitted, describedBy, effectiveChange, unitIdsOf, unitNamesOf } from './described.js';
import { studyFor } from './studies.js';

type InvestigationRow = typeof investigations.$inferSelect;

type FoundInvestigation = Awaited<ReturnType<typeof selectReadable>>[number];

function selectReadable(db: Db, principal: Principal, condition: SQL | undefined) {
  const role = roleOnStudy(principal);
  return db
    .select({ row: investigations, position: investigations.position, role, units: unitNamesOf(investigations) })
    .from(investigations)
    .innerJoin(studies, eq(studies.id, investigations.studyId))
    .where(and(condition, sql`${role} >= 'GUEST'`));
}

function describe({ row, units }: FoundInvestigation): Investigation {
  return { ...describedBy(row, units), study: row.studyId, requiredSchemas: row.requiredSchemas };
}

/** Placing an object takes the lock `share`, and so cannot cross the removal of an investigation that looked empty. */
async function investigationFor(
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
  { study, ...page }: PageRequest & { study?: string },
): Promise<Page<Investigation>> {
  if (study) await studyFor(db, principal, study, 'GUEST');
  const inStudy = study ? eq(investigations.studyId, study) : undefined;
  return newestFirst(investigations.position, page, describe, (isAhead) =>
    selectReadable(db, principal, and(inStudy, isAhead)),
  );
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
  const listed = items.map(({ position, ...row }) => ({ ...row, createdAt: new Date(row.createdAt).toISOString() }));
  return { items: await withInputs(db, principal, listed), next };
}

async function columnsOf(
  db: Db,
  { units, requiredSchemas, ...fields }: InvestigationChange,
): Promise<Partial<InvestigationRow>> {
  const names = new Set<string>();
  for (const name of requiredSchemas ?? []) names.add((await schemaNamed(db, name)).name);
  return { ...fields, unitIds: await unitIdsOf(db, units), requiredSchemas: requiredSchemas && [...names].sort() };
}

export function addInvestigation(
  catalog: Catalog,
  actor: UserPrincipal,
  id: string,
  { study, ...request }: InvestigationRequest,
): Promise<Investigation> {
  return transaction(catalog, async (tx) => {
    await studyFor(tx, actor, study, 'MEMBER', 'share');
    checkPeriod(request);
    const details = { ...(await columnsOf(tx, request)), title: request.title, studyId: study };
    await createOnce(tx, investigations, { ...details, id }, { kind: 'investigation', actor, details });
    return getInvestigation(tx, actor, id);
  });
}

async function lockInvestigation(tx: Db, request: EditRequest, needed: Role): Promise<InvestigationRow> {
  const { row } = await investigationFor(tx, request.principal, request.reference, needed, 'update');
  checkIfMatch(request.ifMatch, etagOf(row));
  return row;
}

export function editInvestigation(
  catalog: Catalog,
  request: EditRequest,
  change: InvestigationChange,
): Promise<Investigation> {
  const { principal: actor, reference: id } = request;
  return transaction(catalog, async (tx) => {
    const row = await lockInvestigation(tx, request, change.requiredSchemas ? 'MANAGER' : 'MEMBER');
    const details = effectiveChange(row, await columnsOf(tx, change));
    if (details) {
      await tx.update(investigations).set(details).where(eq(investigations.id, id));
      await recordEvent(tx, { type: 'METADATA_MODIFICATION', actor, subject: { type: 'investigation', id }, details });
    }
    return getInvestigation(tx, actor, id);
  });
}

export function removeInvestigation(catalog: Catalog, request: EditRequest): Promise<{ id: string }> {
  const actor = request.principal;
  return transaction(catalog, async (tx) => {
    const { id, title } = await lockInvestigation(tx, request, 'MANAGER');
    if (await tx.$count(objects, eq(objects.investigationId, id))) {
      const fact = `Investigation ${id} has objects, counting those that you may not read or that can still be restored.`;
      throw new WharfError('in-use', `${fact} Take them out with "wharf investigation unplace OBJECT".`);
    }
    await tx.delete(investigations).where(eq(investigations.id, id));
    await recordEvent(tx, { type: 'DELETION', actor, subject: { type: 'investigation', id }, details: { title } });
    return { id };
  });
}

/** Moves an object into an investigation, or with null out of the one that it is in. */
export function place(principal: Principal, investigationId: string | null): Edit {
  return async (tx, object) => {
    if (investigationId) await investigationFor(tx, principal, investigationId, 'MEMBER', 'share');
    if (investigationId === object.investigationId) return undefined;
    await checkRequiredSchemas(tx, { id: object.id, investigationId });
    await updateObject(tx, object.id, { investigationId });
    return { investigation: investigationId };
  };
}
