import { and, eq, type SQL, sql } from 'drizzle-orm';
import { type Db, only, transaction } from '../../../core/db/connection.js';
import { groups, unitMembers, users } from '../../../core/db/schema/people.js';
import { admit } from '../../../core/people/admission.js';
import { recordEvent } from '../../../core/people/audit/events.js';
import { endOrphanedLinks } from '../../../core/people/link-endings.js';
import { endCredentials } from '../../../core/people/sign-in/closing.js';
import { unitAddress, unitAt } from '../../../core/people/units.js';
import { addUser, firstAdministrator } from '../../../core/people/users.js';
import { WharfError } from '../../../lib/errors.js';
import { quote } from '../../../lib/paths.js';
import { isAdministrator, type UserPrincipal } from '../../../model/people/roles.js';
import type { User } from '../../../model/people/users.js';
import type { userRoutes } from '../../../model/routes/people/users.js';
import { checkUnchanged, oldestFirst, withEtag } from '../../records.js';
import type { Handlers } from '../../route.js';

const MOST_ATTRIBUTES = 1000;

const FIELDS = {
  id: users.id,
  name: users.name,
  fullName: users.fullName,
  email: users.email,
  attributes: users.attributes,
  maxRole: users.maxRole,
  unit: unitAddress(sql`(select unit_id from groups where groups.id = users.personal_group_id)`),
  createdAt: sql`users.created_at`.mapWith((time) => new Date(time).toISOString()),
};

/** One's own account, and those whose home unit one administers. Any admin can make anyone a mere user of their unit. */
function isVisibleTo(principal: UserPrincipal): SQL {
  if (isAdministrator(principal)) return sql`true`;
  return sql`(users.id = ${principal.id} or users.personal_group_id in (select home.id from groups home
    join unit_members own using (unit_id) where own.user_id = ${principal.id} and own.admin))`;
}

async function visibleUser(db: Db, principal: UserPrincipal, name: string): Promise<User> {
  const [user] = await db
    .select(FIELDS)
    .from(users)
    .where(and(sql`lower(users.name) = lower(${name.normalize()})`, isVisibleTo(principal)));
  if (!user) throw new WharfError('not-found', `There is no user ${quote(name)} whose account you may see.`);
  return user;
}

async function moveHome(tx: Db, userId: string, address: string): Promise<void> {
  const { id: unitId } = await unitAt(tx, address);
  const { personalGroupId } = only(await tx.select().from(users).where(eq(users.id, userId)));
  await tx.update(groups).set({ unitId }).where(eq(groups.id, personalGroupId));
  await tx.insert(unitMembers).values({ userId, unitId }).onConflictDoNothing();
}

export const userHandlers: Handlers<typeof userRoutes> = {
  getMe: async ({ c, services, principal }) =>
    withEtag(c, await visibleUser(services.catalog, principal, principal.name)),

  listUsers: ({ services: { catalog }, principal, query }) =>
    oldestFirst(users.position, query, (after, order, limit) =>
      catalog
        .select({ ...FIELDS, position: users.position })
        .from(users)
        .where(and(after, isVisibleTo(principal)))
        .orderBy(order)
        .limit(limit),
    ),

  getUser: async ({ c, services, principal, param }) =>
    withEtag(c, await visibleUser(services.catalog, principal, param('user'))),

  addUser: async ({ services: { catalog }, principal, body: { unit, ...user }, idToCreate }) => {
    const [id, unitId] = [await idToCreate(), unit && (await unitAt(catalog, unit)).id];
    await transaction(catalog, (tx) => addUser(tx, principal, { id, unitId, ...user }));
    return visibleUser(catalog, principal, user.name);
  },

  editUser: ({ c, services, principal, body, param }) =>
    transaction(services.catalog, async (tx) => {
      const { id, name } = await visibleUser(tx, principal, param('user'));
      const { unit, attributes: changed, ...fields } = body;
      if (id !== principal.id || unit || fields.maxRole) admit(principal, 'administrator');
      if (fields.maxRole && fields.maxRole !== 'ADMINISTRATOR' && id === (await firstAdministrator(tx))?.id) {
        throw new WharfError('in-use', `${name} is the first administrator, and has to stay one.`);
      }
      await tx.execute(sql`select from users where id = ${id} for no key update`);
      const before = await visibleUser(tx, principal, name);
      checkUnchanged(c, before);
      const kept = Object.entries({ ...before.attributes, ...changed }).filter(
        (entry): entry is [string, string] => entry[1] !== null,
      );
      if (kept.length > MOST_ATTRIBUTES)
        throw new WharfError('limit-exceeded', `A user has at most ${MOST_ATTRIBUTES} attributes.`);
      await tx
        .update(users)
        .set({ ...fields, attributes: Object.fromEntries(kept) })
        .where(eq(users.id, id));
      if (fields.maxRole) await endCredentials(tx, principal, id, before.maxRole, fields.maxRole);
      if (unit) await moveHome(tx, id, unit);
      // A move takes the user's own objects away from the admins of the former unit.
      if (unit || fields.maxRole) await endOrphanedLinks(tx, principal);
      await recordEvent(tx, { type: 'MODIFICATION', actor: principal, subject: { type: 'user', id }, details: body });
      return withEtag(c, await visibleUser(tx, principal, name));
    }),
};
