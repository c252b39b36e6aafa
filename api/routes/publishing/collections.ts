import { listMembers } from '../../../core/objects/collections.js';
import { chooseRevision } from '../../../core/objects/describe.js';
import { editMembers, setMembers } from '../../../core/objects/metadata/annotate.js';
import { accessTo } from '../../../core/people/access.js';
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

  editCollectionMembers: (call) => revise(call, editMembers(call.principal, call.body)),
};
