import { and, eq, type SQL, sql } from 'drizzle-orm';
import type { LockStrength } from 'drizzle-orm/pg-core';
import { WharfError } from '../../../lib/errors.js';
import { checkPeriod, type Study, type StudyChange, type StudyRequest } from '../../../model/objects/studies.js';
import type { Principal, Role, UserPrincipal } from '../../../model/people/roles.js';
import { type Catalog, type Db, transaction } from '../../db/connection.js';
import { checkIfMatch, type EditRequest, etagOf } from '../../db/etags.js';
import { newestFirst, type Page, type PageRequest } from '../../db/paging.js';
import { investigations, studies } from '../../db/schema/studies.js';
import { roleOnStudy } from '../../people/access.js';
import { createOnce } from '../../people/audit/audited-changes.js';
import { recordEvent } from '../../people/audit/events.js';
import { groupToCreateIn } from '../../people/groups.js';
import { userNamed } from '../../people/users.js';
import { admitted, describedBy, effectiveChange, unitIdsOf, unitNamesOf } from './described.js';

type StudyRow = typeof studies.$inferSelect;

type FoundStudy = Awaited<ReturnType<typeof selectReadable>>[number];

function selectReadable(db: Db, principal: Principal, condition: SQL) {
  return db
    .select({
      row: studies,
      position: studies.position,
      role: roleOnStudy(principal),
      units: unitNamesOf(studies),
      group: sql<string>`(select name from groups where id = studies.group_id)`,
      manager: sql<string>`(select name from users where id = studies.manager_id)`,
    })
    .from(studies)
    .where(and(condition, sql`${roleOnStudy(principal)} >= 'GUEST'`));
}

function describe({ row, units, group, manager }: FoundStudy): Study {
  return { ...describedBy(row, units), group, manager, legalNote: row.legalNote };
}

export async function studyFor(
  db: Db,
  principal: Principal,
  id: string,
  needed: Role,
  lock?: LockStrength,
): Promise<FoundStudy> {
  const query = selectReadable(db, principal, eq(studies.id, id));
  const [found] = await (lock ? query.for(lock) : query);
  return admitted(found, needed, { type: 'study', id });
}

export async function getStudy(db: Db, principal: Principal, id: string): Promise<Study> {
  return describe(await studyFor(db, principal, id, 'GUEST'));
}

export function listStudies(db: Db, principal: Principal, page: PageRequest): Promise<Page<Study>> {
  return newestFirst(studies.position, page, describe, (isAhead) => selectReadable(db, principal, isAhead));
}

async function columnsOf(db: Db, { units, manager, ...fields }: StudyChange): Promise<Partial<StudyRow>> {
  return { ...fields, unitIds: await unitIdsOf(db, units), managerId: manager && (await userNamed(db, manager)).id };
}

export function addStudy(catalog: Catalog, actor: UserPrincipal, id: string, study: StudyRequest): Promise<Study> {
  const { group, ...request } = study;
  return transaction(catalog, async (tx) => {
    const groupId = (await groupToCreateIn(tx, actor, group)).id;
    checkPeriod(request);
    const { managerId = actor.id, ...columns } = await columnsOf(tx, request);
    const details = { ...columns, title: request.title, groupId, managerId };
    await createOnce(tx, studies, { ...details, id }, { kind: 'study', actor, details });
    return getStudy(tx, actor, id);
  });
}

async function lockStudy(tx: Db, { principal, reference, ifMatch }: EditRequest, needed: Role): Promise<StudyRow> {
  const { row } = await studyFor(tx, principal, reference, needed, 'update');
  checkIfMatch(ifMatch, etagOf(row));
  return row;
}

export function editStudy(catalog: Catalog, request: EditRequest, change: StudyChange): Promise<Study> {
  const { principal: actor, reference: id } = request;
  return transaction(catalog, async (tx) => {
    const row = await lockStudy(tx, request, 'manager' in change || 'legalNote' in change ? 'MANAGER' : 'MEMBER');
    const details = effectiveChange(row, await columnsOf(tx, change));
    if (details) {
      await tx.update(studies).set(details).where(eq(studies.id, id));
      await recordEvent(tx, { type: 'METADATA_MODIFICATION', actor, subject: { type: 'study', id }, details });
    }
    return getStudy(tx, actor, id);
  });
}

export function removeStudy(catalog: Catalog, request: EditRequest): Promise<{ id: string }> {
  const actor = request.principal;
  return transaction(catalog, async (tx) => {
    const { id, title } = await lockStudy(tx, request, 'MANAGER');
    if (await tx.$count(investigations, eq(investigations.studyId, id)))
      throw new WharfError('in-use', `Study ${id} has investigations. Remove them first.`);
    await tx.delete(studies).where(eq(studies.id, id));
    await recordEvent(tx, { type: 'DELETION', actor, subject: { type: 'study', id }, details: { title } });
    return { id };
  });
}
