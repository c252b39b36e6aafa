import { accessTo } from '../../core/catalog/access.js';
import { manageObject } from '../../core/holdings/sharing.js';
import { LinkRequest, ReviewerLink } from '../../core/model/publications.js';
import { addLink, listLinks, removeLink } from '../../core/publishing/reviewer-links.js';
import { LINK_PARAMETER, LINK_PREFIX } from '../auth.js';
import { pageOfTree } from '../context.js';
import { pageSchema, route } from '../route.js';
import { forbidCaching } from './sign-in/common.js';

const LINKS = { path: '/objects/{id}/links', audience: 'user' } as const;

const add = route(
  {
    ...LINKS,
    id: 'addReviewerLink',
    method: 'POST',
    summary: 'Make a secret link for reviewers',
    description: 'Whoever has it reads what publishing now would release. Only its hash is stored.',
    creates: true,
    body: LinkRequest,
    status: 201,
    response: ReviewerLink,
  },
  async (call) => {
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
);

const list = route(
  {
    ...LINKS,
    id: 'listReviewerLinks',
    method: 'GET',
    summary: "List an object's reviewer links",
    response: pageSchema(ReviewerLink),
  },
  async ({ services: { catalog }, principal, param }) => ({
    items: await listLinks(catalog, (await accessTo(catalog, principal, param('id'), 'MANAGER')).object.id),
    next: null,
  }),
);

const remove = route(
  {
    ...LINKS,
    id: 'removeReviewerLink',
    method: 'DELETE',
    path: '/objects/{id}/links/{link}',
    summary: 'Revoke a reviewer link',
    response: ReviewerLink,
  },
  ({ services, principal, param }) =>
    manageObject(services, principal, param('id'), (tx, { object }) =>
      removeLink(tx, principal, object.id, param('link')),
    ),
);

export const reviewerLinkRoutes = [add, list, remove];
