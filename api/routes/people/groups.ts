import { addGroup, editablePartOfGroup, editGroup, getGroup, listGroups } from '../../../core/people/groups.js';
import { askToJoin, listGroupMembers, removeMember, setMember } from '../../../core/people/members.js';
import type { Group } from '../../../model/people/users.js';
import type { groupRoutes } from '../../../model/routes/people/groups.js';
import type { ApiContext } from '../../context.js';
import { editRequestOf, withEtag } from '../../revising.js';
import type { Handlers } from '../../route.js';

function withGroupEtag(c: ApiContext, group: Group): Group {
  return withEtag(c, group, editablePartOfGroup(group));
}

export const groupHandlers: Handlers<typeof groupRoutes> = {
  listGroups: ({ services, principal, query }) => listGroups(services.catalog, principal, query),
  addGroup: async ({ c, services, principal, body, idToCreate }) =>
    withGroupEtag(c, await addGroup(services.catalog, principal, await idToCreate(), body)),
  getGroup: async ({ c, services, principal, param }) =>
    withGroupEtag(c, await getGroup(services.catalog, principal, param('group'))),
  editGroup: async (call) =>
    withGroupEtag(call.c, await editGroup(call.services.catalog, editRequestOf(call, call.param('group')), call.body)),
  listMembers: ({ services, principal, query, param }) =>
    listGroupMembers(services.catalog, principal, param('group'), query),
  setMember: ({ services, principal, param, body }) =>
    setMember(services.catalog, principal, param('group'), param('user'), body.role),
  removeMember: ({ services, principal, param }) =>
    removeMember(services.catalog, principal, param('group'), param('user')),
  joinGroup: ({ services, principal, param }) => askToJoin(services.catalog, principal, param('group')),
};
