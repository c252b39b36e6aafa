import { and, eq, sql } from 'drizzle-orm';
import { WharfError } from '../../lib/errors.js';
import { quote } from '../../lib/paths.js';
import type { Actor } from '../../model/people/events.js';
import { atLeast, type Principal, type Role, type UserPrincipal, WORLD } from '../../model/people/roles.js';
import type { Group, GroupRequest } from '../../model/people/users.js';
import { type Catalog, type Db, only, transaction } from '../db/connection.js';
import { checkIfMatch, type EditRequest, etagOfRecord } from '../db/etags.js';
import { oldestFirst, type Page, type PageRequest } from '../db/paging.js';
import { columnsOf, prepared } from '../db/prepared.js';
import { groups, memberships } from '../db/schema/people.js';
import { roleInGroup } from './access.js';
import { createOnce } from './audit/audited-changes.js';
import { recordEvent } from './audit/events.js';
import { endOrphanedLinksOf } from './link-endings.js';
import { managedUnit, unitAddress } from './units.js';

export type GroupRow = typeof groups.$inferSelect;

const COLUMNS = columnsOf(groups);

/** An id goes before a name. */
async function selectGroup<More>(db: Db, nameOrId: string, more = sql``): Promise<(GroupRow & More) | undefined> {
  const query = sql`select ${COLUMNS} ${more} from groups where id = ${nameOrId} or lower(name) = lower(${nameOrId})`;
  const found = await prepared<GroupRow & More>(db, query);
  return found.find(({ id }) => id === nameOrId) ?? found[0];
}

export function findGroup(db: Db, nameOrId: string): Promise<GroupRow | undefined> {
  return selectGroup(db, nameOrId);
}

/** Every user may know that a group exists, so as to share with it or ask to join. */
export async function groupFor(
  db: Db,
  principal: Principal,
  nameOrId: string,
  needed: Role = 'NO_ACCESS',
): Promise<GroupRow & { role: Role }> {
  const role = roleInGroup(principal, sql`groups.id`);
  const group = await selectGroup<{ role: Role }>(db, nameOrId, sql`, ${role} as role`);
  if (!group) throw new WharfError('not-found', `There is no group ${quote(nameOrId)}.`);
  if (!atLeast(group.role, needed))
    throw new WharfError('forbidden', `That takes the role ${needed} in the group ${group.name}.`);
  return group;
}

/** The group that is to own something new. Without a choice it is the user's personal group. */
export async function groupToCreateIn(
  db: Db,
  user: UserPrincipal,
  nameOrId?: string,
): Promise<GroupRow & { unitId: string }> {
  const { unitId, ...group } = await groupFor(db, user, nameOrId ?? user.personalGroupId, 'MEMBER');
  if (!unitId)
    throw new WharfError(
      'invalid-request',
      `${group.name} owns nothing. Choose another group, then share with ${group.name}.`,
    );
  return { ...group, unitId };
}

interface MembershipChange {
  user: Actor;
  groupId: string;
  /** Null ends the membership. */
  role: Role | null;
  fromClaim?: boolean;
}

/** Call it in a transaction. It checks no rights. */
export async function setMembership(
  tx: Db,
  actor: Actor | null,
  { user, groupId, role, fromClaim = false }: MembershipChange,
): Promise<void> {
  const isIt = and(eq(memberships.userId, user.id), eq(memberships.groupId, groupId));
  const [before] = await tx.select().from(memberships).where(isIt);
  if (role === null) await tx.delete(memberships).where(isIt);
  else {
    await tx
      .insert(memberships)
      .values({ userId: user.id, groupId, role, fromClaim })
      .onConflictDoUpdate({ target: [memberships.userId, memberships.groupId], set: { role, fromClaim } });
  }
  if ((before?.role ?? null) === role) return;
  const details = { user: { id: user.id, name: user.name }, role, before: before?.role ?? null };
  await recordEvent(tx, { type: 'MEMBERSHIP_CHANGE', actor, subject: { type: 'group', id: groupId }, details });
  if (before) await endOrphanedLinksOf(tx, actor, user.id);
}

/** Locks the group, so that two managers cannot each act on a role that the other is taking away. */
export async function lockedGroup(
  tx: Db,
  principal: Principal,
  nameOrId: string,
  needed?: Role,
): Promise<GroupRow & { role: Role }> {
  const { id } = await groupFor(tx, principal, nameOrId);
  await tx.execute(sql`select from groups where id = ${id} for no key update`);
  return groupFor(tx, principal, id, needed);
}

function fieldsFor(principal: Principal) {
  const { id, name, description, personal } = groups;
  const [unit, role] = [unitAddress(sql`groups.unit_id`), roleInGroup(principal, sql`groups.id`)];
  return { id, name, description, personal, unit, role };
}

async function describeGroup(db: Db, principal: Principal, id: string): Promise<Group> {
  return only(await db.select(fieldsFor(principal)).from(groups).where(eq(groups.id, id)));
}

export async function getGroup(db: Db, principal: Principal, nameOrId: string): Promise<Group> {
  return describeGroup(db, principal, (await groupFor(db, principal, nameOrId)).id);
}

export function listGroups(db: Db, principal: UserPrincipal, page: PageRequest): Promise<Page<Group>> {
  const fields = { ...fieldsFor(principal), position: groups.position };
  const isListed = sql`(not personal or id = ${principal.personalGroupId})`;
  return oldestFirst(groups.position, page, (isAhead) => db.select(fields).from(groups).where(and(isAhead, isListed)));
}

export function addGroup(catalog: Catalog, actor: UserPrincipal, id: string, request: GroupRequest): Promise<Group> {
  return transaction(catalog, async (tx) => {
    const address = request.unit ?? (await groupFor(tx, actor, actor.personalGroupId)).unitId ?? '';
    const unit = await managedUnit(tx, actor, address, 'user');
    // A name that is another group's id could never be addressed.
    const isFree = request.name.toUpperCase() !== WORLD && !(await findGroup(tx, request.name));
    const details = { ...request, unit: unit.id };
    if (
      isFree &&
      (await createOnce(tx, groups, { ...request, id, unitId: unit.id }, { kind: 'group', actor, details }))
    )
      await setMembership(tx, actor, { user: actor, groupId: id, role: 'MANAGER' });
    if (!(await findGroup(tx, id))) throw new WharfError('already-exists', `The name ${request.name} is taken.`);
    return describeGroup(tx, actor, id);
  });
}

export function editablePartOfGroup({ description }: Pick<Group, 'description'>): object {
  return { description };
}

export function editGroup(catalog: Catalog, edit: EditRequest, change: Pick<Group, 'description'>): Promise<Group> {
  const { principal, reference, ifMatch } = edit;
  return transaction(catalog, async (tx) => {
    const { id, ...before } = await lockedGroup(tx, principal, reference, 'MANAGER');
    checkIfMatch(ifMatch, etagOfRecord(editablePartOfGroup(before)));
    await tx.update(groups).set(change).where(eq(groups.id, id));
    await recordEvent(tx, { type: 'MODIFICATION', actor: principal, subject: { type: 'group', id }, details: change });
    return describeGroup(tx, principal, id);
  });
}
