import { and, eq, sql } from 'drizzle-orm';
import { type Db, only, transaction } from '../../../core/db/connection.js';
import { organisations, unitMembers, units, users } from '../../../core/db/schema/people.js';
import { recordEvent } from '../../../core/people/audit/events.js';
import { groupFor } from '../../../core/people/groups.js';
import { endOrphanedLinksOf } from '../../../core/people/link-endings.js';
import { checkManagesIn, UNIT_FIELDS, unitAt } from '../../../core/people/units.js';
import { userNamed } from '../../../core/people/users.js';
import { changeStorageRoot } from '../../../core/preservation/replication/set-up-stores.js';
import { WharfError } from '../../../lib/errors.js';
import { quote } from '../../../lib/paths.js';
import { isAdministrator } from '../../../model/people/roles.js';
import type { Organisation, Unit, UnitUser } from '../../../model/people/users.js';
import type { unitRoutes } from '../../../model/routes/people/units.js';
import { checkUnchanged, oldestFirst, withEtag } from '../../records.js';
import type { Call, Handlers } from '../../route.js';

const ORGANISATION_FIELDS = { id: organisations.id, name: organisations.name, title: organisations.title };

/** The server's folders are for administrators to know. */
function fieldsFor({ principal }: Pick<Call, 'principal'>) {
  return { ...UNIT_FIELDS, ...(isAdministrator(principal) && { storageRoot: units.storageRoot }) };
}

async function unitFor(db: Db, call: Pick<Call, 'principal'>, addressOrId: string): Promise<Unit> {
  const { id } = await unitAt(db, addressOrId);
  return only(await db.select(fieldsFor(call)).from(units).where(eq(units.id, id)));
}

function addressed(db: Db, call: Call): Promise<Unit> {
  return unitFor(db, call, `${call.param('organisation')}/${call.param('unit')}`);
}

async function organisationNamed(db: Db, name: string): Promise<Organisation> {
  const [found] = await db.select(ORGANISATION_FIELDS).from(organisations).where(sql`lower(name) = lower(${name})`);
  if (!found) throw new WharfError('not-found', `There is no organisation ${quote(name)}.`);
  return found;
}

function editablePart({ title, quota, storageRoot }: Unit): object {
  return { title, quota, storageRoot };
}

async function administered(db: Db, call: Call<'user'>): Promise<Unit> {
  const unit = await addressed(db, call);
  await checkManagesIn(db, call.principal, unit, 'admin');
  return unit;
}

/** Null takes the user out of the unit. */
function setUnitUser(call: Call<'user'>, admin: boolean | null): Promise<UnitUser> {
  return transaction(call.services.catalog, async (tx) => {
    const unit = await administered(tx, call);
    const user = await userNamed(tx, call.param('user'));
    if (admin === null && (await groupFor(tx, call.principal, user.personalGroupId)).unitId === unit.id) {
      throw new WharfError(
        'in-use',
        `${unit.address} is the home unit of ${user.name}. An administrator can give them another.`,
      );
    }
    await tx.delete(unitMembers).where(and(eq(unitMembers.unitId, unit.id), eq(unitMembers.userId, user.id)));
    if (admin !== null)
      await tx.insert(unitMembers).values({ unitId: unit.id, userId: user.id, admin }).onConflictDoNothing();
    const details = { user: { id: user.id, name: user.name }, member: admin !== null, admin: admin === true };
    await recordEvent(tx, {
      type: 'MEMBERSHIP_CHANGE',
      actor: call.principal,
      subject: { type: 'unit', id: unit.id },
      details,
    });
    await endOrphanedLinksOf(tx, call.principal, user.id);
    return { user: user.name, admin: details.admin };
  });
}

export const unitHandlers: Handlers<typeof unitRoutes> = {
  listOrganisations: ({ services: { catalog }, query }) =>
    oldestFirst(organisations.position, query, (after, order, limit) =>
      catalog
        .select({ ...ORGANISATION_FIELDS, position: organisations.position })
        .from(organisations)
        .where(after)
        .orderBy(order)
        .limit(limit),
    ),

  addOrganisation: async ({ services, principal, body, idToCreate }) => {
    const id = await idToCreate();
    return transaction(services.catalog, async (tx) => {
      const { rowCount } = await tx
        .insert(organisations)
        .values({ id, ...body })
        .onConflictDoNothing();
      if (rowCount)
        await recordEvent(tx, {
          type: 'CREATION',
          actor: principal,
          subject: { type: 'organisation', id },
          details: body,
        });
      const organisation = await organisationNamed(tx, body.name);
      if (organisation.id !== id)
        throw new WharfError('already-exists', `There is an organisation ${organisation.name} already.`);
      return organisation;
    });
  },

  listUnits: ({ services: { catalog }, principal, query }) =>
    oldestFirst(units.position, query, (after, order, limit) =>
      catalog
        .select({ ...fieldsFor({ principal }), position: units.position })
        .from(units)
        .where(after)
        .orderBy(order)
        .limit(limit),
    ),

  addUnit: async ({ services, principal, body, idToCreate }) => {
    const id = await idToCreate();
    return transaction(services.catalog, async (tx) => {
      const { organisation, storageRoot, ...fields } = body;
      const organisationId = (await organisationNamed(tx, organisation)).id;
      const { rowCount } = await tx
        .insert(units)
        .values({ id, organisationId, ...fields })
        .onConflictDoNothing();
      if (rowCount)
        await recordEvent(tx, { type: 'CREATION', actor: principal, subject: { type: 'unit', id }, details: body });
      if (rowCount && storageRoot) await changeStorageRoot(services, tx, { id }, storageRoot);
      const unit = await unitFor(tx, { principal }, `${organisation}/${body.name}`);
      if (unit.id !== id) throw new WharfError('already-exists', `There is a unit ${unit.address} already.`);
      return unit;
    });
  },

  getUnit: async (call) => {
    const unit = await addressed(call.services.catalog, call);
    return withEtag(call.c, unit, editablePart(unit));
  },

  editUnit: (call) =>
    transaction(call.services.catalog, async (tx) => {
      const { id } = await addressed(tx, call);
      await tx.execute(sql`select from units where id = ${id} for no key update`);
      const before = await unitFor(tx, call, id);
      checkUnchanged(call.c, editablePart(before));
      const unit = { ...before, ...call.body };
      unit.storageRoot = await changeStorageRoot(call.services, tx, before, unit.storageRoot ?? null);
      await tx.update(units).set(editablePart(unit)).where(eq(units.id, id));
      await recordEvent(tx, {
        type: 'MODIFICATION',
        actor: call.principal,
        subject: { type: 'unit', id },
        details: call.body,
      });
      return withEtag(call.c, unit, editablePart(unit));
    }),

  listUnitUsers: async (call) => {
    const { catalog } = call.services;
    const unit = await administered(catalog, call);
    return oldestFirst(users.position, call.query, (after, order, limit) =>
      catalog
        .select({ user: users.name, admin: unitMembers.admin, position: users.position })
        .from(unitMembers)
        .innerJoin(users, eq(users.id, unitMembers.userId))
        .where(and(after, eq(unitMembers.unitId, unit.id)))
        .orderBy(order)
        .limit(limit),
    );
  },

  setUnitUser: (call) => setUnitUser(call, call.body.admin),

  removeUnitUser: (call) => setUnitUser(call, null),
};
