import { listMembers, membersAt } from '../../../core/objects/collections.js';
import { chooseRevision } from '../../../core/objects/describe.js';
import { setMembers } from '../../../core/objects/metadata/annotate.js';
import { accessTo } from '../../../core/people/access.js';
import { validated } from '../../../lib/fields.js';
import type { Annotations } from '../../../model/objects/annotations.js';
import { MembersRequest, MOST_MEMBERS } from '../../../model/publishing/publications.js';
import type { collectionRoutes } from '../../../model/routes/publishing/collections.js';
import { revise, tagged } from '../../revising.js';
import type { Handlers } from '../../route.js';

export const collectionHandlers: Handlers<typeof collectionRoutes> = {
  listCollectionMembers: async ({ c, services: { catalog }, principal, query, param }) => {
    const access = await accessTo(catalog, principal, param('id'));
    tagged(c, await chooseRevision(catalog, access, query));
    return { items: await listMembers(catalog, principal, access, query), next: null };
  },

  setCollectionMembers: (call) => revise(call, setMembers(call.principal, call.body.members)),

  editCollectionMembers: (call) =>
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
};
