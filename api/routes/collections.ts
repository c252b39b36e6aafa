import { z } from 'zod';
import { accessTo } from '../../core/catalog/access.js';
import { chooseRevision } from '../../core/catalog/describe.js';
import { setMembers } from '../../core/holdings/annotate.js';
import type { Annotations } from '../../core/model/annotations.js';
import { Edited } from '../../core/model/annotations.js';
import { CollectionMember, MembersRequest, MOST_MEMBERS } from '../../core/model/publications.js';
import { Id, Ordinal } from '../../core/model/text.js';
import { listMembers, membersAt } from '../../core/publishing/collections.js';
import { validated } from '../request.js';
import { RevisionQuery, revise, tagged } from '../revising.js';
import { pageSchema, route } from '../route.js';

const list = route(
  {
    id: 'listCollectionMembers',
    method: 'GET',
    path: '/objects/{id}/members',
    summary: "List a collection's members that you may see, in order",
    audience: 'anyone',
    query: RevisionQuery,
    response: pageSchema(CollectionMember),
  },
  async ({ c, services: { catalog }, principal, query, param }) => {
    const access = await accessTo(catalog, principal, param('id'));
    tagged(c, await chooseRevision(catalog, access, query));
    return { items: await listMembers(catalog, principal, access, query), next: null };
  },
);

const CHANGING = { path: '/objects/{id}/members', audience: 'user', edits: true, response: Edited } as const;

const set = route(
  {
    ...CHANGING,
    id: 'setCollectionMembers',
    method: 'PUT',
    summary: "Set a collection's members, in order",
    body: z.strictObject({ members: MembersRequest }),
  },
  (call) => revise(call, setMembers(call.principal, call.body.members)),
);

const edit = route(
  {
    ...CHANGING,
    id: 'editCollectionMembers',
    method: 'PATCH',
    summary: 'Add, move or remove members',
    description: 'Those that are not named stay, also if you may not see them.',
    body: z.strictObject({
      add: z.array(Id).max(MOST_MEMBERS).default([]).describe('One that is a member already is moved.'),
      at: Ordinal.optional().describe('The place of the first that is added, from 1. By default the end.'),
      remove: z.array(Id).max(MOST_MEMBERS).default([]),
    }),
  },
  (call) =>
    revise(call, async (tx, object, revision) => {
      const { add, at = MOST_MEMBERS + 1, remove } = call.body;
      const before = new Map(
        (await membersAt(tx, object.id, object.revision)).map((member) => [member.object, member]),
      );
      const idOf = async (reference: string): Promise<string> =>
        before.has(reference) ? reference : (await accessTo(tx, call.principal, reference)).object.id;
      const added: Annotations['members'] = [];
      for (const reference of add) added.push(await idOf(reference).then((id) => before.get(id) ?? { object: id }));
      for (const reference of [...remove, ...added.map((member) => member.object)])
        before.delete(await idOf(reference));
      const members = validated(MembersRequest, [...before.values()].toSpliced(at - 1, 0, ...added));
      return setMembers(call.principal, members)(tx, object, revision);
    }),
);

export const collectionRoutes = [list, set, edit];
