import { eq } from 'drizzle-orm';
import { z } from 'zod';
import { accessTo } from '../../core/catalog/access.js';
import { transaction } from '../../core/catalog/connection.js';
import { recordEvent } from '../../core/catalog/events.js';
import { groupFor } from '../../core/catalog/groups.js';
import { getObject } from '../../core/catalog/objects.js';
import { groups } from '../../core/catalog/schema/people.js';
import { Snapshot } from '../../core/model/objects.js';
import { Operation } from '../../core/model/operations.js';
import type { PublicationPlan } from '../../core/model/publication-plans.js';
import { remarksOnTerms } from '../../core/model/publication-terms.js';
import { asWarnings, PublicationPreview, PublicationRequest, Review, Terms } from '../../core/model/publications.js';
import { Ordinal, prose } from '../../core/model/text.js';
import { planPublication } from '../../core/publishing/plan.js';
import { inspect } from '../../core/publishing/preview.js';
import { presetTerms } from '../../core/publishing/remembered-terms.js';
import { decideReview, listReviews } from '../../core/publishing/reviews.js';
import { withdrawSnapshot } from '../../core/publishing/withdraw.js';
import { createOperation, present, tellTemporal } from '../operations.js';
import { pageQuery, validated } from '../request.js';
import type { Call } from '../route.js';
import { pageSchema, route } from '../route.js';
import { lockedGroup } from './groups.js';

function planned({
  services,
  principal,
  body,
}: Call<'user', unknown, z.output<typeof PublicationRequest>>): Promise<PublicationPlan> {
  return transaction(services.catalog, (tx) => planPublication(tx, principal, body, services.publicUrl));
}

const start = route(
  {
    id: 'startPublication',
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
  (call) =>
    createOperation(call, async () => {
      const plan = await planned(call);
      const { title } = (await getObject(call.services.catalog, plan.object)).metadata;
      return {
        kind: 'publication',
        ownerId: call.principal.id,
        objectId: plan.object,
        summary: `${plan.audience ? 'Publish' : 'Close'} ${title}`,
        plan,
        warnings: asWarnings(remarksOnTerms(plan)),
      };
    }),
);

const preview = route(
  {
    id: 'previewPublication',
    method: 'POST',
    path: '/publications/preview',
    summary: 'Learn what a publication would release, and all that stands in its way',
    audience: 'user',
    onlyReads: true,
    body: PublicationRequest,
    response: PublicationPreview,
  },
  async (call) =>
    inspect({
      db: call.services.catalog,
      settings: call.services.settings,
      user: call.principal,
      plan: await planned(call),
    }),
);

const terms = route(
  {
    id: 'getPublicationTerms',
    method: 'GET',
    path: '/objects/{id}/terms',
    summary: 'Get the licence, audience and embargo that an object remembers for its next publication',
    audience: 'user',
    response: Terms,
  },
  async ({ services: { catalog }, principal, param }) => {
    const { object } = await accessTo(catalog, principal, param('id'), 'MANAGER');
    return presetTerms(catalog, object.id, object.metadata.license);
  },
);

const reviewList = route(
  {
    id: 'listReviews',
    method: 'GET',
    path: '/reviews',
    summary: 'List the publications that await your review',
    audience: 'user',
    query: pageQuery(100, 1000),
    response: pageSchema(Review),
  },
  ({ services, principal, query }) => listReviews(services.catalog, principal, query),
);

async function decide(
  { services, principal, param }: Call<'user'>,
  verdict: Parameters<typeof decideReview>[3],
): Promise<Operation> {
  const row = await transaction(services.catalog, (tx) => decideReview(tx, principal, param('id'), verdict));
  if (!row.done) tellTemporal(services, 'wake', row);
  return present(services, row);
}

const DECIDING = { method: 'POST', audience: 'user', status: 202, response: Operation } as const;
const Comment = prose(4000);

const approve = route(
  {
    ...DECIDING,
    id: 'approvePublication',
    path: '/publications/{id}/approve',
    summary: 'As a curator, approve a publication',
    body: z.strictObject({ comment: Comment.optional() }),
  },
  (call) => decide(call, { decision: 'approved', ...call.body }),
);

const reject = route(
  {
    ...DECIDING,
    id: 'rejectPublication',
    path: '/publications/{id}/reject',
    summary: 'As a curator, reject a publication and reopen its objects',
    body: z.strictObject({ comment: Comment }),
  },
  (call) => decide(call, { decision: 'rejected', ...call.body }),
);

const Required = z.strictObject({ required: z.boolean() });
const REQUIREMENT = { path: '/groups/{group}/review', audience: 'user', response: Required } as const;

const getRequirement = route(
  {
    ...REQUIREMENT,
    id: 'getReviewRequirement',
    method: 'GET',
    summary: "Learn whether a group's publications need a curator's approval",
  },
  async ({ services, principal, param }) => ({
    required: (await groupFor(services.catalog, principal, param('group'), 'GUEST')).requiresReview,
  }),
);

const setRequirement = route(
  {
    ...REQUIREMENT,
    id: 'requireReview',
    method: 'PUT',
    summary: "As a curator, set whether a group's publications need approval",
    body: Required,
  },
  (call) =>
    transaction(call.services.catalog, async (tx) => {
      const [{ id, requiresReview: before }, requiresReview] = [
        await lockedGroup(tx, call, 'CURATOR'),
        call.body.required,
      ];
      await tx.update(groups).set({ requiresReview }).where(eq(groups.id, id));
      if (before !== requiresReview)
        await recordEvent(tx, {
          type: 'MODIFICATION',
          actor: call.principal,
          subject: { type: 'group', id },
          details: { requiresReview },
        });
      return call.body;
    }),
);

const withdraw = route(
  {
    id: 'withdrawSnapshot',
    method: 'POST',
    path: '/objects/{id}/snapshots/{number}/withdraw',
    summary: 'Withdraw a published snapshot for good',
    description:
      'Its PID then leads to a tombstone with the reason. Those with a role on the object keep their access.',
    audience: 'administrator',
    body: z.strictObject({ reason: Comment }),
    response: Snapshot,
  },
  ({ services, principal, param, body }) => {
    const { number } = validated(z.object({ number: Ordinal }), { number: Number(param('number')) });
    return withdrawSnapshot(services, principal, param('id'), number, body.reason);
  },
);

export const publicationRoutes = [
  start,
  preview,
  terms,
  reviewList,
  approve,
  reject,
  getRequirement,
  setRequirement,
  withdraw,
];
