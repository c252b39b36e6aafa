import { and, asc, eq, isNull } from 'drizzle-orm';
import { systemCode, WharfError } from '../../lib/errors.js';
import { atLeast, type Role, type UserPrincipal, WORLD } from '../../model/people/roles.js';
import type { Grants } from '../../model/people/users.js';
import type { Db } from '../db/connection.js';
import { grants } from '../db/schema/objects.js';
import { groups, users } from '../db/schema/people.js';
import { reviewerLinks } from '../db/schema/publishing.js';
import { type Access, accessTo, type ObjectRow } from '../people/access.js';
import { groupFor } from '../people/groups.js';
import { endOrphanedLinks } from '../people/link-endings.js';
import { userNamed } from '../people/users.js';
import { changeObject, logChange } from './change.js';
import { updateObject } from './objects.js';
import type { ObjectServices } from './services.js';
import { checkHoldsData } from './state.js';

const UNIQUE_VIOLATION = '23505';

/** Makes a change that takes MANAGER. The role is checked again under the lock, since the wait for that can be long. */
export async function manageObject<T>(
  services: ObjectServices,
  principal: UserPrincipal,
  reference: string,
  change: (tx: Db, access: Access) => Promise<T>,
): Promise<T> {
  const { object } = await accessTo(services.catalog, principal, reference, 'MANAGER');
  checkHoldsData(object);
  return changeObject(services, object.id, async (tx) =>
    change(tx, await accessTo(tx, principal, object.id, 'MANAGER')),
  );
}

export async function grantsOf(db: Db, { id, groupId }: ObjectRow): Promise<Grants> {
  const found = await db
    .select({ user: users.name, group: groups.name, role: grants.role })
    .from(grants)
    .leftJoin(users, eq(users.id, grants.userId))
    .leftJoin(groups, eq(groups.id, grants.groupId))
    .where(eq(grants.objectId, id))
    .orderBy(asc(users.name), asc(groups.name));
  return {
    object: id,
    group: (await groupFor(db, { type: 'anonymous' }, groupId)).name,
    grants: found.map(({ user, group, role }) => ({ user: user ?? undefined, group: group ?? undefined, role })),
  };
}

export interface Sharing {
  with: 'user' | 'group';
  name: string;
  /** Null ends it. */
  role: Role | null;
}

export function shareObject(
  services: ObjectServices,
  principal: UserPrincipal,
  reference: string,
  sharing: Sharing,
): Promise<Grants> {
  const { name, role } = sharing;
  return manageObject(services, principal, reference, async (tx, { object, role: own }) => {
    if (sharing.with === 'group' && name.toUpperCase() === WORLD) {
      throw new WharfError('invalid-request', `Only publishing opens an object to ${WORLD}. Use "wharf publish".`);
    }
    const holder = sharing.with === 'user' ? await userNamed(tx, name) : await groupFor(tx, principal, name);
    const [column, other] = sharing.with === 'user' ? [grants.userId, grants.groupId] : [grants.groupId, grants.userId];
    const isIt = and(eq(grants.objectId, object.id), eq(column, holder.id), isNull(other));
    const before = (await tx.select().from(grants).where(isIt))[0]?.role ?? null;
    const tooHigh = [before, role].find((involved) => involved && !atLeast(own, involved));
    if (tooHigh)
      throw new WharfError('forbidden', `Giving or taking ${tooHigh} takes that role on object ${object.id}.`);
    if (before !== role) {
      await tx.delete(grants).where(isIt);
      if (role) await tx.insert(grants).values({ objectId: object.id, [`${sharing.with}Id`]: holder.id, role });
      const details = { [sharing.with]: { id: holder.id, name: holder.name }, role, before };
      await logChange(tx, object.id, principal, role ? 'SHARING' : 'UNSHARING', details);
      await endOrphanedLinks(tx, principal, eq(reviewerLinks.objectId, object.id));
    }
    return grantsOf(tx, object);
  });
}

/** Gives an object its short name in its unit, or takes it away. Returns the object's id. */
export function nameObject(
  services: ObjectServices,
  principal: UserPrincipal,
  reference: string,
  name: string | null,
): Promise<string> {
  return manageObject(services, principal, reference, async (tx, { object }) => {
    if (object.name === name) return object.id;
    await updateObject(tx, object.id, { name }).catch((error) => {
      if (systemCode(error) !== UNIQUE_VIOLATION) throw error;
      throw new WharfError('already-exists', `Another object of the unit, perhaps a deleted one, is named ${name}.`);
    });
    await logChange(tx, object.id, principal, 'MODIFICATION', { name });
    return object.id;
  });
}
