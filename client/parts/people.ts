import type { EventFilter, ExternalEventRequest } from '../../model/people/audit.js';
import type { Api, Reader } from '../api.js';
import { pick } from './common.js';

export type Holder = { user: string } | { group: string };

export function peopleMethods(api: Api) {
  return {
    ...pick(api, 'addUser', 'getUser', 'editUser', 'addOrganisation', 'addUnit', 'getUnit', 'editUnit'),
    ...pick(api, 'removeUnitUser', 'addGroup', 'getGroup', 'editGroup', 'removeMember', 'joinGroup'),
    ...pick(api, 'deleteObject', 'restoreObject'),
    listUsers: (cursor?: string) => api.listUsers({ cursor }),
    listOrganisations: (cursor?: string) => api.listOrganisations({ cursor }),
    listUnits: (cursor?: string) => api.listUnits({ cursor }),
    listUnitUsers: (unit: string, cursor?: string) => api.listUnitUsers(unit, { cursor }),
    setUnitUser: (unit: string, user: string, admin = false) => api.setUnitUser(unit, user, { admin }),
    listGroups: (cursor?: string) => api.listGroups({ cursor }),
    listMembers: (group: string, cursor?: string) => api.listMembers(group, { cursor }),
    setMember: (group: string, user: string, role: string) => api.setMember(group, user, { role }),
    getGrants: api.listGrants,
    share: (object: string, holder: Holder, role: string) =>
      'user' in holder
        ? api.shareWithUser(object, holder.user, { role })
        : api.shareWithGroup(object, holder.group, { role }),
    unshare: (object: string, holder: Holder) =>
      'user' in holder ? api.unshareWithUser(object, holder.user) : api.unshareWithGroup(object, holder.group),
    nameObject: (object: string, name: string | null) => api.nameObject(object, { name }),
    listDeletedObjects: (cursor?: string) => api.listDeletedObjects({ cursor }),
  };
}

export function signInMethods(api: Api) {
  return {
    ...pick(api, 'signOut', 'setPassword', 'removePassword', 'createToken', 'listTokens', 'revokeToken'),
    withPassword: api.signIn,
    createLink: api.createSignInLink,
  };
}

export function auditMethods(api: Api) {
  return {
    ...pick(api, 'listEvents', 'addSubscription', 'listSubscriptions', 'removeSubscription', 'getUsage'),
    /** The events as CSV. `read` is called again, from the start, if the connection is lost. */
    exportEvents: <T>(query: EventFilter, read: Reader<T>) => api.exportEvents(query, { read }),
    addEvent: (object: string, event: ExternalEventRequest, idempotencyKey?: string) =>
      api.addEvent(object, event, { idempotencyKey }),
  };
}

export function policyMethods(api: Api) {
  return {
    ...pick(api, 'listProcessors', 'getGroupProcessors', 'setGroupProcessors', 'listHosts', 'allowHost', 'forbidHost'),
    ...pick(api, 'listOpenRules', 'addOpenRule', 'removeOpenRule'),
  };
}
