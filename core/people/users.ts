import { sql } from 'drizzle-orm';
import { WharfError } from '../../lib/errors.js';
import { newId } from '../../lib/ids.js';
import { quote } from '../../lib/paths.js';
import type { Actor } from '../../model/people/events.js';
import { DEFAULT_UNIT, type Principal, type Role, type UserPrincipal } from '../../model/people/roles.js';
import type { DownloadPlan } from '../../model/plans.js';
import { type Db, only } from '../db/connection.js';
import { selectorOf } from '../db/prepared.js';
import { groups, memberships, unitMembers, users } from '../db/schema/people.js';
import { recordEvent } from './audit/events.js';

export type UserRow = typeof users.$inferSelect;

const selectUsers = selectorOf(users);

export function principalOf({ id, name, maxRole, personalGroupId }: UserRow, readOnly = false): UserPrincipal {
  return { type: 'user', id, name, maxRole, personalGroupId, readOnly };
}

export async function findUser(db: Db, id: string): Promise<UserRow | undefined> {
  return (await selectUsers(db, sql`id = ${id}`))[0];
}

export async function findUserNamed(db: Db, name: string): Promise<UserRow | undefined> {
  return (await db.select().from(users).where(sql`lower(${users.name}) = lower(${name.normalize()})`))[0];
}

export async function userNamed(db: Db, name: string): Promise<UserRow> {
  const user = await findUserNamed(db, name);
  if (!user) throw new WharfError('not-found', `There is no user ${quote(name)}.`);
  return user;
}

export async function getUser(db: Db, id: string): Promise<UserRow> {
  return only(await selectUsers(db, sql`id = ${id}`));
}

export function ownerOf(db: Db, { ownerId }: { ownerId: string | null }): Promise<UserRow> {
  return getUser(db, ownerId ?? '');
}

export async function firstAdministrator(db: Db): Promise<UserRow | undefined> {
  return (await selectUsers(db, sql`max_role = 'ADMINISTRATOR' order by position limit 1`))[0];
}

export interface NewUser {
  id?: string;
  name: string;
  maxRole?: Role;
  fullName?: string;
  email?: string;
  /** The id of the home unit. */
  unitId?: string;
}

/** Adds a user with a personal group in their home unit. Call it in a transaction. */
export async function addUser(tx: Db, actor: Actor | null, user: NewUser): Promise<UserRow> {
  const { id = newId(), maxRole = 'MANAGER', unitId = DEFAULT_UNIT, ...names } = user;
  const [group] = await tx
    .insert(groups)
    .values({ id: newId(), name: `~${user.name}`, unitId, personal: true })
    .onConflictDoNothing()
    .returning();
  if (!group) {
    const repeated = await findUser(tx, id);
    if (repeated) return repeated;
    throw new WharfError('already-exists', `There is a user ${quote(user.name)} already.`);
  }
  const added = await tx
    .insert(users)
    .values({ id, ...names, maxRole, personalGroupId: group.id })
    .returning();
  await tx.insert(memberships).values({ userId: id, groupId: group.id, role: 'MANAGER' });
  await tx.insert(unitMembers).values({ userId: id, unitId });
  const details = { name: user.name, maxRole, unit: unitId };
  await recordEvent(tx, { type: 'CREATION', actor, subject: { type: 'user', id }, details });
  return only(added);
}

/** On whose behalf a download reads. */
export async function readerOf(db: Db, download: { ownerId: string | null; plan: DownloadPlan }): Promise<Principal> {
  return download.ownerId ? principalOf(await ownerOf(db, download)) : { type: 'anonymous', link: download.plan.link };
}
