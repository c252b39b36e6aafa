import { LinkRequest, ReviewerLink } from '../../publishing/publications.js';
import { type Contracts, pageSchema } from '../contract.js';

const LINKS = { path: '/objects/{id}/links', audience: 'user' } as const;

export const reviewerLinkRoutes = {
  addReviewerLink: {
    ...LINKS,
    method: 'POST',
    summary: 'Make a secret link for reviewers',
    description: 'Whoever has it reads what publishing now would release. Only its hash is stored.',
    creates: true,
    body: LinkRequest,
    status: 201,
    response: ReviewerLink,
  },
  listReviewerLinks: {
    ...LINKS,
    method: 'GET',
    summary: "List an object's reviewer links",
    response: pageSchema(ReviewerLink),
  },
  removeReviewerLink: {
    ...LINKS,
    method: 'DELETE',
    path: '/objects/{id}/links/{link}',
    summary: 'Revoke a reviewer link',
    response: ReviewerLink,
  },
} as const satisfies Contracts;
