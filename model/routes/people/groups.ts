import { z } from 'zod';
import { Group, GroupRequest, Member, RoleRequest } from '../../people/users.js';
import { type Contracts, pageQuery, pageSchema } from '../contract.js';

const onMember = { path: '/groups/{group}/members/{user}', audience: 'user', response: Member } as const;

export const groupRoutes = {
  listGroups: {
    method: 'GET',
    path: '/groups',
    summary: 'List the groups, with your role in each',
    description: "Other users' personal groups are left out.",
    audience: 'user',
    query: pageQuery(100, 1000),
    response: pageSchema(Group),
  },
  addGroup: {
    method: 'POST',
    path: '/groups',
    summary: 'Add a group to a unit of yours',
    description: 'You become its MANAGER.',
    audience: 'user',
    creates: true,
    body: GroupRequest,
    status: 201,
    response: Group,
  },
  getGroup: { method: 'GET', path: '/groups/{group}', summary: 'Get a group', audience: 'user', response: Group },
  editGroup: {
    method: 'PATCH',
    path: '/groups/{group}',
    summary: "Change a group's description",
    audience: 'user',
    edits: true,
    body: z.strictObject({ description: GroupRequest.shape.description.unwrap().nullable() }),
    response: Group,
  },
  listMembers: {
    method: 'GET',
    path: '/groups/{group}/members',
    summary: "List a group's members, and those who have asked to join",
    audience: 'user',
    query: pageQuery(100, 1000),
    response: pageSchema(Member),
  },
  setMember: {
    ...onMember,
    method: 'PUT',
    summary: 'Give someone a role in a group',
    description:
      'For its managers, who can neither give nor take a role above their own. NO_ACCESS also bars asking to join.',
    body: z.strictObject({ role: RoleRequest }),
  },
  removeMember: { ...onMember, method: 'DELETE', summary: 'Remove a member, decline a request, or leave' },
  joinGroup: {
    method: 'POST',
    path: '/groups/{group}/join',
    summary: 'Ask to join a group',
    description: 'A manager accepts by giving you a role. A role that you hold stays as it is.',
    audience: 'user',
    response: Member,
  },
} as const satisfies Contracts;
