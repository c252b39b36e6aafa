import { z } from 'zod';
import { Name } from '../../../lib/fields.js';
import { DigitalObject } from '../../objects/objects.js';
import { atLeast } from '../../people/roles.js';
import { DeletedObject, Grants, RoleRequest } from '../../people/users.js';
import { type Contracts, pageQuery, pageSchema } from '../contract.js';

const GrantRequest = z.strictObject({
  role: RoleRequest.refine((role) => atLeast(role, 'GUEST'), 'must be GUEST or more'),
});

const onUser = { path: '/objects/{id}/grants/users/{name}', audience: 'user', response: Grants } as const;
const onGroup = { path: '/objects/{id}/grants/groups/{name}', audience: 'user', response: Grants } as const;

export const sharingRoutes = {
  listGrants: {
    method: 'GET',
    path: '/objects/{id}/grants',
    summary: 'See with whom an object is shared',
    audience: 'user',
    response: Grants,
  },
  shareWithUser: {
    ...onUser,
    method: 'PUT',
    summary: 'Share an object with a user',
    description: 'For its managers, who can neither give nor take a role above their own.',
    body: GrantRequest,
  },
  unshareWithUser: { ...onUser, method: 'DELETE', summary: 'Stop sharing an object with a user' },
  shareWithGroup: {
    ...onGroup,
    method: 'PUT',
    summary: 'Share an object with a group',
    description: 'Each member gets the lower of this role and their role in that group. USERS is all users.',
    body: GrantRequest,
  },
  unshareWithGroup: { ...onGroup, method: 'DELETE', summary: 'Stop sharing an object with a group' },
  nameObject: {
    method: 'PUT',
    path: '/objects/{id}/name',
    summary: 'Give an object a short name, or with null take it away',
    description:
      'The name is unique in its unit. ORGANISATION/UNIT/NAME then stands for the id, with %2F for the slashes in an address.',
    audience: 'user',
    body: z.strictObject({ name: Name.nullable() }),
    response: DigitalObject,
  },
  deleteObject: {
    method: 'DELETE',
    path: '/objects/{id}',
    summary: 'Delete an unpublished object',
    description: 'It can be restored until `purgeAt`.',
    audience: 'user',
    response: DeletedObject,
  },
  restoreObject: {
    method: 'POST',
    path: '/objects/{id}/restore',
    summary: 'Undo a deletion',
    audience: 'user',
    response: DigitalObject,
  },
  listDeletedObjects: {
    method: 'GET',
    path: '/deleted-objects',
    summary: 'List the deleted objects that you may restore',
    audience: 'user',
    query: pageQuery(100, 1000),
    response: pageSchema(DeletedObject),
  },
} as const satisfies Contracts;
