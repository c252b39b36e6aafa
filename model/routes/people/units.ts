import { z } from 'zod';
import { Organisation, OrganisationRequest, Unit, UnitChange, UnitRequest, UnitUser } from '../../people/users.js';
import { type Contracts, pageQuery, pageSchema } from '../contract.js';

const UNIT_PATH = '/units/{organisation}/{unit}';
const listing = { method: 'GET', audience: 'user', query: pageQuery(100, 1000) } as const;

const creating = {
  method: 'POST',
  audience: 'administrator',
  description: 'For administrators.',
  creates: true,
  status: 201,
} as const;

const onUser = {
  path: `${UNIT_PATH}/users/{user}`,
  description: 'For its admins.',
  audience: 'user',
  response: UnitUser,
} as const;

export const unitRoutes = {
  listOrganisations: {
    ...listing,
    path: '/organisations',
    summary: 'List the organisations',
    response: pageSchema(Organisation),
  },
  addOrganisation: {
    ...creating,
    path: '/organisations',
    summary: 'Add an organisation',
    body: OrganisationRequest,
    response: Organisation,
  },
  listUnits: { ...listing, path: '/units', summary: 'List the units', response: pageSchema(Unit) },
  addUnit: { ...creating, path: '/units', summary: 'Add a unit', body: UnitRequest, response: Unit },
  getUnit: { method: 'GET', path: UNIT_PATH, summary: 'Get a unit, with its quota', audience: 'user', response: Unit },
  editUnit: {
    method: 'PATCH',
    path: UNIT_PATH,
    summary: "Change a unit's title, quota or storage root",
    description: 'For administrators. A quota below what is used stops new bytes, and removes nothing.',
    audience: 'administrator',
    edits: true,
    body: UnitChange,
    response: Unit,
  },
  listUnitUsers: {
    ...listing,
    path: `${UNIT_PATH}/users`,
    summary: "List a unit's users",
    description: 'For its admins.',
    response: pageSchema(UnitUser),
  },
  setUnitUser: {
    ...onUser,
    method: 'PUT',
    summary: 'Make someone a user or admin of a unit',
    body: z.strictObject({ admin: z.boolean().default(false) }),
  },
  removeUnitUser: { ...onUser, method: 'DELETE', summary: 'Take someone out of a unit' },
} as const satisfies Contracts;
