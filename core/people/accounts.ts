// Users' accounts, as they and their administrators see and change them.

import { and, eq, or, type SQL, sql } from 'drizzle-orm';
import type { z } from 'zod';
import { WharfError } from '../../lib/errors.js';
import { quote } from '../../lib/paths.js';
import { changedAttributes } from '../../model/people/attributes.js';
import type { Actor } from '../../model/people/events.js';
import { isAdministrator, type Role, type UserPrincipal } from '../../model/people/roles.js';
import type { User, UserChange, UserRequest } from '../../model/people/users.js';
import { type Catalog, type Db, only, transaction } from '../db/connection.js';
import { checkIfMatch, type EditRequest, etagOfRecord } from '../db/etags.js';
import { oldestFirst, type Page, type PageRequest } from '../db/paging.js';
import { groups, unitMembers, users } from '../db/schema/people.js';
import { signInLinks, tokens } from '../db/schema/sign-in.js';
import { admit } from './admission.js';
import { recordEvent } from './audit/events.js';
import { endOrphanedLinks } from './link-endings.js';
import { revokeTokens } from './sign-in/tokens.js';
import { unitAddress, unitAt } from './units.js';
import { addUser, findUserNamed, firstAdministrator, userNamed } from './users.js';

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

export async function visibleUser(db: Db, principal: UserPrincipal, name: string): Promise<User> {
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

/** Ends for good what a change of a user's highest role takes the ground from. Call it in the transaction of that change. */
async function endCredentials(tx: Db, actor: Actor, userId: string, before: Role, after: Role): Promise<void> {
  if (before === after) return;
  // Opening an account ends them too: release 0.1.0 only suspended them, and one may have been made meanwhile.
  const isClosed = before === 'NO_ACCESS' || after === 'NO_ACCESS';
  if (isClosed) await revokeTokens(tx, actor, eq(tokens.userId, userId));
  // Only an administrator makes links, so any that are there were made under a role that has ended.
  const isTheirs = sql`made_with in (select id from tokens where user_id = ${userId})`;
  await tx.delete(signInLinks).where(or(isTheirs, isClosed ? eq(signInLinks.userId, userId) : undefined));
}

export function listUsers(db: Db, principal: UserPrincipal, page: PageRequest): Promise<Page<User>> {
  const query = db.select({ ...FIELDS, position: users.position }).from(users);
  return oldestFirst(users.position, page, (isAhead) => query.where(and(isAhead, isVisibleTo(principal))));
}

export async function addAccount(
  catalog: Catalog,
  actor: UserPrincipal,
  id: string,
  { unit, ...user }: z.output<typeof UserRequest>,
): Promise<User> {
  const unitId = unit && (await unitAt(catalog, unit)).id;
  await transaction(catalog, (tx) => addUser(tx, actor, { id, unitId, ...user }));
  return visibleUser(catalog, actor, user.name);
}

export function editAccount(catalog: Catalog, edit: EditRequest, change: z.output<typeof UserChange>): Promise<User> {
  const { principal, reference, ifMatch } = edit;
  const { unit, attributes: changed, ...fields } = change;
  return transaction(catalog, async (tx) => {
    const { id, name } = await visibleUser(tx, principal, reference);
    if (id !== principal.id || unit || fields.maxRole) admit(principal, 'administrator');
    if (fields.maxRole && fields.maxRole !== 'ADMINISTRATOR' && id === (await firstAdministrator(tx))?.id)
      throw new WharfError('in-use', `${name} is the first administrator, and has to stay one.`);
    await tx.execute(sql`select from users where id = ${id} for no key update`);
    const before = await visibleUser(tx, principal, name);
    checkIfMatch(ifMatch, etagOfRecord(before));
    const attributes = changedAttributes(before.attributes, changed);
    if (Object.keys(attributes).length > MOST_ATTRIBUTES)
      throw new WharfError('limit-exceeded', `A user has at most ${MOST_ATTRIBUTES} attributes.`);
    await tx
      .update(users)
      .set({ ...fields, attributes })
      .where(eq(users.id, id));
    if (fields.maxRole) await endCredentials(tx, principal, id, before.maxRole, fields.maxRole);
    if (unit) await moveHome(tx, id, unit);
    // A move takes the user's own objects away from the admins of the former unit.
    if (unit || fields.maxRole) await endOrphanedLinks(tx, principal);
    await recordEvent(tx, { type: 'MODIFICATION', actor: principal, subject: { type: 'user', id }, details: change });
    return visibleUser(tx, principal, name);
  });
}

/** Users manage their own credentials, and administrators anyone's. */
export async function holderNamed(db: Db, principal: UserPrincipal, name = principal.name): Promise<Actor> {
  if ((await findUserNamed(db, name))?.id === principal.id) return principal;
  admit(principal, 'administrator');
  return userNamed(db, name);
}
