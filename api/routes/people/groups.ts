import { and, eq, sql } from 'drizzle-orm';
import { type Db, only, transaction } from '../../../core/db/connection.js';
import { groups, memberships, users } from '../../../core/db/schema/people.js';
import { roleInGroup } from '../../../core/people/access.js';
import { recordEvent } from '../../../core/people/audit/events.js';
import { findGroup, type GroupRow, groupFor, setMembership } from '../../../core/people/groups.js';
import { checkManagesIn, unitAddress, unitAt } from '../../../core/people/units.js';
import { userNamed } from '../../../core/people/users.js';
import { WharfError } from '../../../lib/errors.js';
import { atLeast, type Principal, type Role, USERS, WORLD } from '../../../model/people/roles.js';
import type { Group, Member } from '../../../model/people/users.js';
import type { groupRoutes } from '../../../model/routes/people/groups.js';
import { checkUnchanged, oldestFirst, withEtag } from '../../records.js';
import type { Call, Handlers } from '../../route.js';

function fieldsFor(principal: Principal) {
  const { id, name, description, personal } = groups;
  return {
    id,
    name,
    description,
    personal,
    unit: unitAddress(sql`groups.unit_id`),
    role: roleInGroup(principal, sql`groups.id`),
  };
}

async function describe(db: Db, { c, principal }: Call, id: string): Promise<Group> {
  const group = only(await db.select(fieldsFor(principal)).from(groups).where(eq(groups.id, id)));
  return withEtag(c, group, { description: group.description });
}

/** Locks the group, so that two managers cannot each act on a role that the other is taking away. */
export async function lockedGroup(
  tx: Db,
  { principal, param }: Call,
  needed?: Role,
): Promise<GroupRow & { role: Role }> {
  const { id } = await groupFor(tx, principal, param('group'));
  await tx.execute(sql`select from groups where id = ${id} for no key update`);
  return groupFor(tx, principal, id, needed);
}

/** `decide` gets the role that the user holds now and the caller's own, and returns the new one; null for none. */
function changeMember(
  call: Call<'user'>,
  name: string,
  decide: (held: Role | undefined, own: Role, isOwn: boolean) => Role | null,
): Promise<Member> {
  return transaction(call.services.catalog, async (tx) => {
    const group = await lockedGroup(tx, call);
    if (group.personal || group.id === USERS) {
      throw new WharfError(
        'wrong-state',
        `The members of ${group.name} are fixed. Share single objects, or make a group.`,
      );
    }
    const user = await userNamed(tx, name);
    const [held] = await tx
      .select()
      .from(memberships)
      .where(and(eq(memberships.groupId, group.id), eq(memberships.userId, user.id)));
    const role = decide(held?.role, group.role, user.id === call.principal.id);
    const stepsDown = held && atLeast(held.role, 'MANAGER') && !atLeast(role ?? 'NO_ACCESS', 'MANAGER');
    // Whoever administers the unit can always appoint another.
    if (
      stepsDown &&
      group.role !== 'ADMINISTRATOR' &&
      (await tx.$count(memberships, sql`group_id = ${group.id} and role >= 'MANAGER'`)) === 1
    ) {
      throw new WharfError('wrong-state', `${user.name} is the last manager of ${group.name}. Appoint another first.`);
    }
    if (role !== held?.role || call.c.req.method === 'PUT')
      await setMembership(tx, call.principal, { user, groupId: group.id, role });
    return { user: user.name, role: role ?? 'NO_ACCESS' };
  });
}

function checkMayAssign(own: Role, ...roles: (Role | undefined)[]): void {
  const needed = ['MANAGER' as const, ...roles].find((role) => role && !atLeast(own, role));
  if (needed) throw new WharfError('forbidden', `That takes the role ${needed} in the group.`);
}

export const groupHandlers: Handlers<typeof groupRoutes> = {
  listGroups: ({ services: { catalog }, principal, query }) =>
    oldestFirst(groups.position, query, (after, order, limit) =>
      catalog
        .select({ ...fieldsFor(principal), position: groups.position })
        .from(groups)
        .where(and(after, sql`(not personal or id = ${principal.personalGroupId})`))
        .orderBy(order)
        .limit(limit),
    ),

  addGroup: async (call) => {
    const { principal, body } = call;
    const id = await call.idToCreate();
    return transaction(call.services.catalog, async (tx) => {
      const unit = await unitAt(
        tx,
        body.unit ?? (await groupFor(tx, principal, principal.personalGroupId)).unitId ?? '',
      );
      await checkManagesIn(tx, principal, unit, 'user');
      // A name that is another group's id could never be addressed.
      const isFree = body.name.toUpperCase() !== WORLD && !(await findGroup(tx, body.name));
      if (
        isFree &&
        (
          await tx
            .insert(groups)
            .values({ ...body, id, unitId: unit.id })
            .onConflictDoNothing()
        ).rowCount
      ) {
        await recordEvent(tx, {
          type: 'CREATION',
          actor: principal,
          subject: { type: 'group', id },
          details: { ...body, unit: unit.id },
        });
        await setMembership(tx, principal, { user: principal, groupId: id, role: 'MANAGER' });
      }
      if (!(await findGroup(tx, id))) throw new WharfError('already-exists', `The name ${body.name} is taken.`);
      return describe(tx, call, id);
    });
  },

  getGroup: async (call) => {
    const { catalog } = call.services;
    return describe(catalog, call, (await groupFor(catalog, call.principal, call.param('group'))).id);
  },

  editGroup: (call) =>
    transaction(call.services.catalog, async (tx) => {
      const { id, description } = await lockedGroup(tx, call, 'MANAGER');
      checkUnchanged(call.c, { description });
      await tx.update(groups).set(call.body).where(eq(groups.id, id));
      await recordEvent(tx, {
        type: 'MODIFICATION',
        actor: call.principal,
        subject: { type: 'group', id },
        details: call.body,
      });
      return describe(tx, call, id);
    }),

  listMembers: async ({ services: { catalog }, principal, query, param }) => {
    const group = await groupFor(catalog, principal, param('group'), 'GUEST');
    return oldestFirst(users.position, query, (after, order, limit) =>
      catalog
        .select({ user: users.name, role: memberships.role, position: users.position })
        .from(memberships)
        .innerJoin(users, eq(users.id, memberships.userId))
        .where(and(after, eq(memberships.groupId, group.id)))
        .orderBy(order)
        .limit(limit),
    );
  },

  setMember: (call) =>
    changeMember(call, call.param('user'), (held, own) => {
      checkMayAssign(own, held, call.body.role);
      return call.body.role;
    }),

  removeMember: (call) =>
    changeMember(call, call.param('user'), (held, own, isOwn) => {
      if (!isOwn || held === 'NO_ACCESS') checkMayAssign(own, held);
      return null;
    }),

  joinGroup: (call) => changeMember(call, call.principal.name, (held) => held ?? 'MEMBERSHIP_REQUESTED'),
};
