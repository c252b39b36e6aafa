import { and, eq, sql } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import { newId } from '../../../lib/ids.js';
import type { Actor } from '../../../model/people/events.js';
import type { Role } from '../../../model/people/roles.js';
import type { Db } from '../../db/connection.js';
import { memberships, users } from '../../db/schema/people.js';
import { identities } from '../../db/schema/sign-in.js';
import { findGroup, setMembership } from '../groups.js';
import { addUser, type NewUser, type UserRow } from '../users.js';
import { higherRole } from './claims.js';

export interface Identity {
  issuer: string;
  subject: string;
}

async function addUnderFreeName(tx: Db, profile: NewUser): Promise<UserRow> {
  for (let { name } = profile; ; name = `${profile.name}-${newId(4)}`) {
    try {
      return await addUser(tx, null, { ...profile, name });
    } catch (error) {
      if (!(error instanceof WharfError && error.code === 'already-exists')) throw error;
    }
  }
}

/**
 * Finds the user by issuer and subject alone, or adds one: many providers let people choose their name and email.
 * Other sign-ins of this identity wait until the transaction ends.
 */
export async function userOfIdentity(tx: Db, { issuer, subject }: Identity, profile: NewUser): Promise<UserRow> {
  await tx.execute(sql`select pg_advisory_xact_lock(hashtextextended(${`identity ${issuer} ${subject}`}, 0))`);
  const [known] = await tx
    .select({ user: users })
    .from(identities)
    .innerJoin(users, eq(users.id, identities.userId))
    .where(and(eq(identities.issuer, issuer), eq(identities.subject, subject)));
  if (known) return known.user;
  const user = await addUnderFreeName(tx, profile);
  await tx.insert(identities).values({ issuer, subject, userId: user.id });
  return user;
}

/** Makes the memberships that come from the claim be these. Returns the names that are no group which one can join. */
export async function followClaim(tx: Db, user: Actor, mapped: [group: string, role: Role][]): Promise<string[]> {
  const wanted = new Map<string, Role>();
  const unusable: string[] = [];
  for (const [name, role] of mapped) {
    const group = await findGroup(tx, name);
    if (group?.unitId && !group.personal) wanted.set(group.id, higherRole(wanted.get(group.id), role));
    else unusable.push(name);
  }
  const held = await tx.select().from(memberships).where(eq(memberships.userId, user.id)).for('update');
  for (const { groupId, role, fromClaim } of held) {
    if (fromClaim && !wanted.has(groupId)) await setMembership(tx, null, { user, groupId, role: null });
    // A request to join is nobody's decision, so the claim may answer it.
    if (!fromClaim && role !== 'MEMBERSHIP_REQUESTED') wanted.delete(groupId);
  }
  for (const [groupId, role] of wanted) await setMembership(tx, null, { user, groupId, role, fromClaim: true });
  return unusable;
}
