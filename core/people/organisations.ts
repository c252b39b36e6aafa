// Organisations and their units, as administrators make and change them.

import { eq, sql } from 'drizzle-orm';
import { WharfError } from '../../lib/errors.js';
import { quote } from '../../lib/paths.js';
import type { Actor } from '../../model/people/events.js';
import { isAdministrator, type Principal, type UserPrincipal } from '../../model/people/roles.js';
import type { Organisation, OrganisationRequest, Unit, UnitChange, UnitRequest } from '../../model/people/users.js';
import { type Catalog, type Db, only, transaction } from '../db/connection.js';
import { checkIfMatch, type EditRequest, etagOfRecord } from '../db/etags.js';
import { oldestFirst, type Page, type PageRequest } from '../db/paging.js';
import { organisations, units } from '../db/schema/people.js';
import { createOnce } from './audit/audited-changes.js';
import { recordEvent } from './audit/events.js';
import type { PeopleServices } from './services.js';
import { UNIT_FIELDS, unitAt } from './units.js';

const ORGANISATION_FIELDS = { id: organisations.id, name: organisations.name, title: organisations.title };

async function organisationNamed(db: Db, name: string): Promise<Organisation> {
  const [found] = await db.select(ORGANISATION_FIELDS).from(organisations).where(sql`lower(name) = lower(${name})`);
  if (!found) throw new WharfError('not-found', `There is no organisation ${quote(name)}.`);
  return found;
}

export function listOrganisations(db: Db, page: PageRequest): Promise<Page<Organisation>> {
  const fields = { ...ORGANISATION_FIELDS, position: organisations.position };
  return oldestFirst(organisations.position, page, (isAhead) => db.select(fields).from(organisations).where(isAhead));
}

export function addOrganisation(
  catalog: Catalog,
  actor: Actor,
  id: string,
  request: OrganisationRequest,
): Promise<Organisation> {
  return transaction(catalog, async (tx) => {
    await createOnce(tx, organisations, { id, ...request }, { kind: 'organisation', actor, details: request });
    const organisation = await organisationNamed(tx, request.name);
    if (organisation.id === id) return organisation;
    throw new WharfError('already-exists', `There is an organisation ${organisation.name} already.`);
  });
}

/** The server's folders are for administrators to know. */
function unitFieldsFor(principal: Principal) {
  return { ...UNIT_FIELDS, ...(isAdministrator(principal) && { storageRoot: units.storageRoot }) };
}

export async function unitFor(db: Db, principal: Principal, addressOrId: string): Promise<Unit> {
  const { id } = await unitAt(db, addressOrId);
  return only(await db.select(unitFieldsFor(principal)).from(units).where(eq(units.id, id)));
}

export function listUnits(db: Db, principal: Principal, page: PageRequest): Promise<Page<Unit>> {
  const fields = { ...unitFieldsFor(principal), position: units.position };
  return oldestFirst(units.position, page, (isAhead) => db.select(fields).from(units).where(isAhead));
}

export function addUnit(
  { catalog, onUnitRootChange }: PeopleServices,
  actor: UserPrincipal,
  id: string,
  request: UnitRequest,
): Promise<Unit> {
  const { organisation, storageRoot, ...fields } = request;
  return transaction(catalog, async (tx) => {
    const row = { id, organisationId: (await organisationNamed(tx, organisation)).id, ...fields };
    const isNew = await createOnce(tx, units, row, { kind: 'unit', actor, details: request });
    if (isNew && storageRoot) await onUnitRootChange(tx, { id }, storageRoot);
    const unit = await unitFor(tx, actor, `${organisation}/${fields.name}`);
    if (unit.id === id) return unit;
    throw new WharfError('already-exists', `There is a unit ${unit.address} already.`);
  });
}

export function editablePartOfUnit({ title, quota, storageRoot }: Unit): object {
  return { title, quota, storageRoot };
}

export function editUnit(
  { catalog, onUnitRootChange }: PeopleServices,
  { principal, reference, ifMatch }: EditRequest,
  change: UnitChange,
): Promise<Unit> {
  return transaction(catalog, async (tx) => {
    const { id } = await unitAt(tx, reference);
    await tx.execute(sql`select from units where id = ${id} for no key update`);
    const before = await unitFor(tx, principal, id);
    checkIfMatch(ifMatch, etagOfRecord(editablePartOfUnit(before)));
    const unit = { ...before, ...change };
    unit.storageRoot = await onUnitRootChange(tx, before, unit.storageRoot ?? null);
    await tx.update(units).set(editablePartOfUnit(unit)).where(eq(units.id, id));
    await recordEvent(tx, { type: 'MODIFICATION', actor: principal, subject: { type: 'unit', id }, details: change });
    return unit;
  });
}
