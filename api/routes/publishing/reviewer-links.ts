import { addLink, listLinks, removeLink } from '../../../core/publishing/reviewer-links.js';
import { LINK_PARAMETER } from '../../../model/people/sign-in.js';
import type { reviewerLinkRoutes } from '../../../model/routes/publishing/reviewer-links.js';
import { LINK_PREFIX } from '../../auth.js';
import { pageOfTree } from '../../context.js';
import type { Handlers } from '../../route.js';
import { forbidCaching } from '../people/sign-in/common.js';

export const reviewerLinkHandlers: Handlers<typeof reviewerLinkRoutes> = {
  addReviewerLink: async ({ c, services, principal, body, param, idToCreate, secretToCreate }) => {
    const [id, secret] = [await idToCreate(), LINK_PREFIX + (await secretToCreate())];
    forbidCaching(c);
    const { object, link } = await addLink(services, principal, param('id'), { ...body, id, secret });
    return { ...link, url: `${pageOfTree(services, { object, ...link })}&${LINK_PARAMETER}=${secret}` };
  },

  listReviewerLinks: async ({ services, principal, param }) => ({
    items: await listLinks(services.catalog, principal, param('id')),
    next: null,
  }),

  removeReviewerLink: ({ services, principal, param }) => removeLink(services, principal, param('id'), param('link')),
};
