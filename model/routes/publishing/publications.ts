import { z } from 'zod';
import { prose } from '../../../lib/fields.js';
import { Snapshot } from '../../objects/objects.js';
import { Operation } from '../../operations/operations.js';
import { PublicationPreview, PublicationRequest, Review, Terms } from '../../publishing/publications.js';
import { type Contracts, pageQuery, pageSchema } from '../contract.js';

const DECIDING = { method: 'POST', audience: 'user', status: 202, response: Operation } as const;
const Comment = prose(4000);
const Required = z.strictObject({ required: z.boolean() });
const REQUIREMENT = { path: '/groups/{group}/review', audience: 'user', response: Required } as const;

export const publicationRoutes = {
  startPublication: {
    method: 'POST',
    path: '/publications',
    summary: 'Close an object, and release its snapshot',
    description:
      'A release needs a title, a creator and a licence. For a closed object, it is the snapshot that it has which is ' +
      'released, or opened to a wider audience, or given another embargo. Terms that are left out are those that the object ' +
      'remembers, and the warnings say where they change.',
    audience: 'user',
    creates: true,
    body: PublicationRequest,
    status: 202,
    response: Operation,
  },
  previewPublication: {
    method: 'POST',
    path: '/publications/preview',
    summary: 'Learn what a publication would release, and all that stands in its way',
    audience: 'user',
    onlyReads: true,
    body: PublicationRequest,
    response: PublicationPreview,
  },
  getPublicationTerms: {
    method: 'GET',
    path: '/objects/{id}/terms',
    summary: 'Get the licence, audience and embargo that an object remembers for its next publication',
    audience: 'user',
    response: Terms,
  },
  listReviews: {
    method: 'GET',
    path: '/reviews',
    summary: 'List the publications that await your review',
    audience: 'user',
    query: pageQuery(100, 1000),
    response: pageSchema(Review),
  },
  approvePublication: {
    ...DECIDING,
    path: '/publications/{id}/approve',
    summary: 'As a curator, approve a publication',
    body: z.strictObject({ comment: Comment.optional() }),
  },
  rejectPublication: {
    ...DECIDING,
    path: '/publications/{id}/reject',
    summary: 'As a curator, reject a publication and reopen its objects',
    body: z.strictObject({ comment: Comment }),
  },
  getReviewRequirement: {
    ...REQUIREMENT,
    method: 'GET',
    summary: "Learn whether a group's publications need a curator's approval",
  },
  requireReview: {
    ...REQUIREMENT,
    method: 'PUT',
    summary: "As a curator, set whether a group's publications need approval",
    body: Required,
  },
  withdrawSnapshot: {
    method: 'POST',
    path: '/objects/{id}/snapshots/{number}/withdraw',
    summary: 'Withdraw a published snapshot for good',
    description:
      'Its PID then leads to a tombstone with the reason. Those with a role on the object keep their access.',
    audience: 'administrator',
    body: z.strictObject({ reason: Comment }),
    response: Snapshot,
  },
} as const satisfies Contracts;
