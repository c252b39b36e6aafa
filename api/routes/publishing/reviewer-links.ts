import { manageObject } from '../../../core/objects/sharing.js';
import { accessTo } from '../../../core/people/access.js';
import { addLink, listLinks, removeLink } from '../../../core/publishing/reviewer-links.js';
import { LINK_PARAMETER } from '../../../model/people/sign-in.js';
import type { reviewerLinkRoutes } from '../../../model/routes/publishing/reviewer-links.js';
import { LINK_PREFIX } from '../../auth.js';
import { pageOfTree } from '../../context.js';
import type { Handlers } from '../../route.js';
import { forbidCaching } from '../people/sign-in/common.js';

export const reviewerLinkHandlers: Handlers<typeof reviewerLinkRoutes> = {
  addReviewerLink: async (call) => {
    const { c, services, principal, body, param } = call;
    const [id, secret] = [await call.idToCreate(), LINK_PREFIX + (await call.secretToCreate())];
    forbidCaching(c);
    return manageObject(services, principal, param('id'), async (tx, access) => {
      const link = await addLink(tx, principal, access, { ...body, id, secret });
      return {
        ...link,
        url: `${pageOfTree(services, { object: access.object.id, ...link })}&${LINK_PARAMETER}=${secret}`,
      };
    });
  },

  listReviewerLinks: async ({ services: { catalog }, principal, param }) => ({
    items: await listLinks(catalog, (await accessTo(catalog, principal, param('id'), 'MANAGER')).object.id),
    next: null,
  }),

  removeReviewerLink: ({ services, principal, param }) =>
    manageObject(services, principal, param('id'), (tx, { object }) =>
      removeLink(tx, principal, object.id, param('link')),
    ),
};
