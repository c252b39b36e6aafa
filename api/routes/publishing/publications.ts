import { z } from 'zod';
import { tellTemporal } from '../../../core/operations/services.js';
import { groupFor } from '../../../core/people/groups.js';
import { newPublication } from '../../../core/publishing/plan.js';
import { previewPublication } from '../../../core/publishing/preview.js';
import { presetTerms } from '../../../core/publishing/remembered-terms.js';
import { decideReview, listReviews, requireReview } from '../../../core/publishing/reviews.js';
import { withdrawSnapshot } from '../../../core/publishing/withdraw.js';
import { Ordinal, validated } from '../../../lib/fields.js';
import type { Operation } from '../../../model/operations/operations.js';
import type { publicationRoutes } from '../../../model/routes/publishing/publications.js';
import { createOperation, present } from '../../operations.js';
import type { Call, Handlers } from '../../route.js';

async function decide(
  { services, principal, param }: Call<'user'>,
  verdict: Parameters<typeof decideReview>[3],
): Promise<Operation> {
  const row = await decideReview(services.catalog, principal, param('id'), verdict);
  if (!row.done) tellTemporal(services, 'wake', row);
  return present(services, row);
}

export const publicationHandlers: Handlers<typeof publicationRoutes> = {
  startPublication: (call) => createOperation(call, () => newPublication(call.services, call.principal, call.body)),

  previewPublication: ({ services, principal, body }) => previewPublication(services, principal, body),

  getPublicationTerms: ({ services, principal, param }) => presetTerms(services.catalog, principal, param('id')),

  listReviews: ({ services, principal, query }) => listReviews(services.catalog, principal, query),

  approvePublication: (call) => decide(call, { decision: 'approved', ...call.body }),

  rejectPublication: (call) => decide(call, { decision: 'rejected', ...call.body }),

  getReviewRequirement: async ({ services, principal, param }) => ({
    required: (await groupFor(services.catalog, principal, param('group'), 'GUEST')).requiresReview,
  }),

  requireReview: ({ services, principal, param, body }) =>
    requireReview(services.catalog, principal, param('group'), body.required).then(() => body),

  withdrawSnapshot: ({ services, principal, param, body }) => {
    const { number } = validated(z.object({ number: Ordinal }), { number: Number(param('number')) });
    return withdrawSnapshot(services, principal, param('id'), number, body.reason);
  },
};
