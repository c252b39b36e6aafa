import { listUnitUsers, setUnitUser } from '../../../core/people/members.js';
import {
  addOrganisation,
  addUnit,
  editablePartOfUnit,
  editUnit,
  listOrganisations,
  listUnits,
  unitFor,
} from '../../../core/people/organisations.js';
import type { unitRoutes } from '../../../model/routes/people/units.js';
import { editRequestOf, withEtag } from '../../revising.js';
import type { Call, Handlers } from '../../route.js';

function addressOf({ param }: Call): string {
  return `${param('organisation')}/${param('unit')}`;
}

export const unitHandlers: Handlers<typeof unitRoutes> = {
  listOrganisations: ({ services, query }) => listOrganisations(services.catalog, query),
  addOrganisation: async ({ services, principal, body, idToCreate }) =>
    addOrganisation(services.catalog, principal, await idToCreate(), body),
  listUnits: ({ services, principal, query }) => listUnits(services.catalog, principal, query),
  addUnit: async ({ services, principal, body, idToCreate }) => addUnit(services, principal, await idToCreate(), body),
  getUnit: async (call) => {
    const unit = await unitFor(call.services.catalog, call.principal, addressOf(call));
    return withEtag(call.c, unit, editablePartOfUnit(unit));
  },
  editUnit: async (call) => {
    const unit = await editUnit(call.services, editRequestOf(call, addressOf(call)), call.body);
    return withEtag(call.c, unit, editablePartOfUnit(unit));
  },
  listUnitUsers: (call) => listUnitUsers(call.services.catalog, call.principal, addressOf(call), call.query),
  setUnitUser: (call) =>
    setUnitUser(call.services.catalog, call.principal, addressOf(call), call.param('user'), call.body.admin),
  removeUnitUser: (call) =>
    setUnitUser(call.services.catalog, call.principal, addressOf(call), call.param('user'), null),
};
