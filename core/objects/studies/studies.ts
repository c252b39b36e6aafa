// The functions that change something are to be called in a transaction.
import { and, desc, eq, lt, type SQL, sql } from 'drizzle-orm';
import type { LockStrength } from 'drizzle-orm/pg-core';
import { WharfError } from '../../../lib/errors.js';
import { checkPeriod, type Study, type StudyChange, type StudyRequest } from '../../../model/objects/studies.js';
import type { Actor } from '../../../model/people/events.js';
import type { Principal, Role, UserPrincipal } from '../../../model/people/roles.js';
import type { Db } from '../../db/connection.js';
import { type Page, type PageRequest, pageOf, positionOfCursor } from '../../db/paging.js';
import { investigations, studies } from '../../db/schema/studies.js';
import { roleOnStudy } from '../../people/access.js';
import { recordEvent } from '../../people/audit/events.js';
import { groupToCreateIn } from '../../people/groups.js';
import { userNamed } from '../../people/users.js';
import { admitted, describedBy, effectiveChange, unitIdsOf, unitNamesOf } from './described.js';

type StudyRow = typeof studies.$inferSelect;

interface FoundStudy {
  row: StudyRow;
  role: Role;
  units: string[];
  group: string;
  manager: string;
}

function selectReadable(db: Db, principal: Principal, condition: SQL) {
  return db
    .select({
      row: studies,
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

export async function listStudies(db: Db, principal: Principal, page: PageRequest): Promise<Page<Study>> {
  const found = await selectReadable(db, principal, lt(studies.position, positionOfCursor(page.cursor)))
    .orderBy(desc(studies.position))
    .limit(page.limit + 1);
  const { items, next } = pageOf(found, page.limit, ({ row }) => row.position);
  return { items: items.map(describe), next };
}

async function columnsOf(db: Db, { units, manager, ...fields }: StudyChange): Promise<Partial<StudyRow>> {
  return { ...fields, unitIds: await unitIdsOf(db, units), managerId: manager && (await userNamed(db, manager)).id };
}

export async function addStudy(
  tx: Db,
  actor: UserPrincipal,
  id: string,
  { group, ...request }: StudyRequest,
): Promise<void> {
  const groupId = (await groupToCreateIn(tx, actor, group)).id;
  checkPeriod(request);
  const { managerId = actor.id, ...columns } = await columnsOf(tx, request);
  const details = { ...columns, title: request.title, groupId, managerId };
  const added = await tx
    .insert(studies)
    .values({ ...details, id })
    .onConflictDoNothing()
    .returning();
  if (added.length > 0) await recordEvent(tx, { type: 'CREATION', actor, subject: { type: 'study', id }, details });
}

export async function editStudy(tx: Db, actor: Actor, row: StudyRow, change: StudyChange): Promise<void> {
  const details = effectiveChange(row, await columnsOf(tx, change));
  if (!details) return;
  await tx.update(studies).set(details).where(eq(studies.id, row.id));
  await recordEvent(tx, { type: 'METADATA_MODIFICATION', actor, subject: { type: 'study', id: row.id }, details });
}

export async function removeStudy(tx: Db, actor: Actor, { id, title }: StudyRow): Promise<void> {
  if (await tx.$count(investigations, eq(investigations.studyId, id)))
    throw new WharfError('in-use', `Study ${id} has investigations. Remove them first.`);
  await tx.delete(studies).where(eq(studies.id, id));
  await recordEvent(tx, { type: 'DELETION', actor, subject: { type: 'study', id }, details: { title } });
}
