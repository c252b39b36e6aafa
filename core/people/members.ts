// Who belongs to a group or a unit, and who may change that.

import { and, eq, sql } from 'drizzle-orm';
import { WharfError } from '../../lib/errors.js';
import { atLeast, type Principal, type Role, USERS, type UserPrincipal } from '../../model/people/roles.js';
import type { Member, UnitUser } from '../../model/people/users.js';
import { type Catalog, type Db, transaction } from '../db/connection.js';
import { oldestFirst, type Page, type PageRequest } from '../db/paging.js';
import { memberships, unitMembers, users } from '../db/schema/people.js';
import { recordEvent } from './audit/events.js';
import { groupFor, lockedGroup, setMembership } from './groups.js';
import { endOrphanedLinksOf } from './link-endings.js';
import { managedUnit } from './units.js';
import { userNamed } from './users.js';

export async function listGroupMembers(
  db: Db,
  principal: Principal,
  nameOrId: string,
  page: PageRequest,
): Promise<Page<Member>> {
  const group = await groupFor(db, principal, nameOrId, 'GUEST');
  return oldestFirst(users.position, page, (isAhead) =>
    db
      .select({ user: users.name, role: memberships.role, position: users.position })
      .from(memberships)
      .innerJoin(users, eq(users.id, memberships.userId))
      .where(and(isAhead, eq(memberships.groupId, group.id))),
  );
}

function checkMayAssign(own: Role, ...roles: (Role | undefined)[]): void {
  const needed = ['MANAGER' as const, ...roles].find((role) => role && !atLeast(own, role));
  if (needed) throw new WharfError('forbidden', `That takes the role ${needed} in the group.`);
}

/** `decide` gets the user's present role and the actor's, and gives the new one, null for none, or undefined to leave it. */
function changeMember(
  catalog: Catalog,
  actor: UserPrincipal,
  names: { group: string; user: string },
  decide: (held: Role | undefined, own: Role, isOwn: boolean) => Role | null | undefined,
): Promise<Member> {
  return transaction(catalog, async (tx) => {
    const group = await lockedGroup(tx, actor, names.group);
    if (group.personal || group.id === USERS) {
      const advice = 'Share single objects, or make a group.';
      throw new WharfError('wrong-state', `The members of ${group.name} are fixed. ${advice}`);
    }
    const user = await userNamed(tx, names.user);
    const isIt = and(eq(memberships.groupId, group.id), eq(memberships.userId, user.id));
    const held = (await tx.select().from(memberships).where(isIt))[0]?.role;
    const role = decide(held, group.role, user.id === actor.id);
    if (role === undefined) return { user: user.name, role: held ?? 'NO_ACCESS' };
    const stepsDown = held && atLeast(held, 'MANAGER') && !atLeast(role ?? 'NO_ACCESS', 'MANAGER');
    const isManager = sql`group_id = ${group.id} and role >= 'MANAGER'`;
    // Whoever administers the unit can always appoint another.
    if (stepsDown && group.role !== 'ADMINISTRATOR' && (await tx.$count(memberships, isManager)) === 1)
      throw new WharfError('wrong-state', `${user.name} is the last manager of ${group.name}. Appoint another first.`);
    await setMembership(tx, actor, { user, groupId: group.id, role });
    return { user: user.name, role: role ?? 'NO_ACCESS' };
  });
}

export function setMember(
  catalog: Catalog,
  actor: UserPrincipal,
  group: string,
  user: string,
  role: Role,
): Promise<Member> {
  return changeMember(catalog, actor, { group, user }, (held, own) => {
    checkMayAssign(own, held, role);
    return role;
  });
}

/** Anyone may leave, unless they are barred. */
export function removeMember(catalog: Catalog, actor: UserPrincipal, group: string, user: string): Promise<Member> {
  return changeMember(catalog, actor, { group, user }, (held, own, isOwn) => {
    if (!isOwn || held === 'NO_ACCESS') checkMayAssign(own, held);
    return null;
  });
}

export function askToJoin(catalog: Catalog, actor: UserPrincipal, group: string): Promise<Member> {
  return changeMember(catalog, actor, { group, user: actor.name }, (held) =>
    held ? undefined : 'MEMBERSHIP_REQUESTED',
  );
}

export async function listUnitUsers(
  db: Db,
  principal: UserPrincipal,
  address: string,
  page: PageRequest,
): Promise<Page<UnitUser>> {
  const unit = await managedUnit(db, principal, address, 'admin');
  return oldestFirst(users.position, page, (isAhead) =>
    db
      .select({ user: users.name, admin: unitMembers.admin, position: users.position })
      .from(unitMembers)
      .innerJoin(users, eq(users.id, unitMembers.userId))
      .where(and(isAhead, eq(unitMembers.unitId, unit.id))),
  );
}

/** Null takes the user out of the unit. */
export function setUnitUser(
  catalog: Catalog,
  actor: UserPrincipal,
  address: string,
  name: string,
  admin: boolean | null,
): Promise<UnitUser> {
  return transaction(catalog, async (tx) => {
    const unit = await managedUnit(tx, actor, address, 'admin');
    const user = await userNamed(tx, name);
    if (admin === null && (await groupFor(tx, actor, user.personalGroupId)).unitId === unit.id) {
      const advice = 'An administrator can give them another.';
      throw new WharfError('in-use', `${unit.address} is the home unit of ${user.name}. ${advice}`);
    }
    await tx.delete(unitMembers).where(and(eq(unitMembers.unitId, unit.id), eq(unitMembers.userId, user.id)));
    if (admin !== null)
      await tx.insert(unitMembers).values({ unitId: unit.id, userId: user.id, admin }).onConflictDoNothing();
    const details = { user: { id: user.id, name: user.name }, member: admin !== null, admin: admin === true };
    await recordEvent(tx, { type: 'MEMBERSHIP_CHANGE', actor, subject: { type: 'unit', id: unit.id }, details });
    await endOrphanedLinksOf(tx, actor, user.id);
    return { user: user.name, admin: details.admin };
  });
}
