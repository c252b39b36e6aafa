import { and, eq, sql } from 'drizzle-orm';
import { WharfError } from '../../lib/errors.js';
import { quote } from '../../lib/paths.js';
import type { Actor } from '../../model/people/events.js';
import { atLeast, type Principal, type Role, type UserPrincipal } from '../../model/people/roles.js';
import type { Db } from '../db/connection.js';
import { columnsOf, prepared } from '../db/prepared.js';
import { groups, memberships } from '../db/schema/people.js';
import { roleInGroup } from './access.js';
import { recordEvent } from './audit/events.js';
import { endOrphanedLinksOf } from './link-endings.js';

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
  const group = await selectGroup<{ role: Role }>(
    db,
    nameOrId,
    sql`, ${roleInGroup(principal, sql`groups.id`)} as role`,
  );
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

export interface MembershipChange {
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

export async function lockedGroup(
  tx: Db,
  principal: Principal,
  reference: string,
  needed?: Role,
): Promise<GroupRow & { role: Role }> {
  const { id } = await groupFor(tx, principal, reference);
  await tx.execute(sql`select from groups where id = ${id} for no key update`);
  return groupFor(tx, principal, id, needed);
}
