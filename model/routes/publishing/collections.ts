import { z } from 'zod';
import { Id, Ordinal } from '../../../lib/fields.js';
import { Edited } from '../../objects/annotations.js';
import { CollectionMember, MembersRequest, MOST_MEMBERS } from '../../publishing/publications.js';
import { type Contracts, pageSchema, RevisionQuery } from '../contract.js';

const CHANGING = { path: '/objects/{id}/members', audience: 'user', edits: true, response: Edited } as const;

export const collectionRoutes = {
  listCollectionMembers: {
    method: 'GET',
    path: '/objects/{id}/members',
    summary: "List a collection's members that you may see, in order",
    audience: 'anyone',
    query: RevisionQuery,
    response: pageSchema(CollectionMember),
  },
  setCollectionMembers: {
    ...CHANGING,
    method: 'PUT',
    summary: "Set a collection's members, in order",
    body: z.strictObject({ members: MembersRequest }),
  },
  editCollectionMembers: {
    ...CHANGING,
    method: 'PATCH',
    summary: 'Add, move or remove members',
    description: 'Those that are not named stay, also if you may not see them.',
    body: z.strictObject({
      add: z.array(Id).max(MOST_MEMBERS).default([]).describe('One that is a member already is moved.'),
      at: Ordinal.optional().describe('The place of the first that is added, from 1. By default the end.'),
      remove: z.array(Id).max(MOST_MEMBERS).default([]),
    }),
  },
} as const satisfies Contracts;
