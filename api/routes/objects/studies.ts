import { addStudy, editStudy, getStudy, listStudies, removeStudy } from '../../../core/objects/studies/studies.js';
import type { studyRoutes } from '../../../model/routes/objects/studies.js';
import { editRequestOf, tagged } from '../../revising.js';
import type { Handlers } from '../../route.js';

export const studyHandlers: Handlers<typeof studyRoutes> = {
  addStudy: async ({ c, services, principal, body, idToCreate }) =>
    tagged(c, await addStudy(services.catalog, principal, await idToCreate(), body)),
  listStudies: ({ services, principal, query }) => listStudies(services.catalog, principal, query),
  getStudy: async ({ c, services, principal, param }) =>
    tagged(c, await getStudy(services.catalog, principal, param('id'))),
  editStudy: async (call) => tagged(call.c, await editStudy(call.services.catalog, editRequestOf(call), call.body)),
  removeStudy: (call) => removeStudy(call.services.catalog, editRequestOf(call)),
};
