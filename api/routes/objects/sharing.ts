import { deleteObject, listDeleted, restoreObject } from '../../../core/objects/deletion.js';
import { grantsOf, nameObject, type Sharing, shareObject } from '../../../core/objects/sharing.js';
import { accessTo } from '../../../core/people/access.js';
import type { sharingRoutes } from '../../../model/routes/objects/sharing.js';
import type { Call, Handlers } from '../../route.js';
import { presentObject } from './objects.js';

function share({ services, principal, param }: Call<'user'>, holder: Sharing['with'], role: Sharing['role']) {
  return shareObject(services, principal, param('id'), { with: holder, name: param('name'), role });
}

export const sharingHandlers: Handlers<typeof sharingRoutes> = {
  listGrants: async ({ services: { catalog }, principal, param }) =>
    grantsOf(catalog, (await accessTo(catalog, principal, param('id'), 'GUEST')).object),

  shareWithUser: (call) => share(call, 'user', call.body.role),

  unshareWithUser: (call) => share(call, 'user', null),

  shareWithGroup: (call) => share(call, 'group', call.body.role),

  unshareWithGroup: (call) => share(call, 'group', null),

  nameObject: async (call) =>
    presentObject(call, await nameObject(call.services, call.principal, call.param('id'), call.body.name)),

  deleteObject: ({ services, principal, param }) =>
    deleteObject(services, principal, param('id'), services.settings.deletionGraceMs),

  restoreObject: async (call) =>
    presentObject(call, await restoreObject(call.services, call.principal, call.param('id'))),

  listDeletedObjects: ({ services, principal, query }) => listDeleted(services.catalog, principal, query),
};
