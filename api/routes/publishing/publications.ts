import { eq } from 'drizzle-orm';
import { z } from 'zod';
import { transaction } from '../../../core/db/connection.js';
import { groups } from '../../../core/db/schema/people.js';
import { getObject } from '../../../core/objects/objects.js';
import { tellTemporal } from '../../../core/operations/services.js';
import { accessTo } from '../../../core/people/access.js';
import { recordEvent } from '../../../core/people/audit/events.js';
import { groupFor } from '../../../core/people/groups.js';
import { planPublication } from '../../../core/publishing/plan.js';
import { inspect } from '../../../core/publishing/preview.js';
import { presetTerms } from '../../../core/publishing/remembered-terms.js';
import { decideReview, listReviews } from '../../../core/publishing/reviews.js';
import { withdrawSnapshot } from '../../../core/publishing/withdraw.js';
import { Ordinal, validated } from '../../../lib/fields.js';
import type { Operation } from '../../../model/operations/operations.js';
import type { PublicationPlan } from '../../../model/publishing/plans.js';
import { asWarnings, type PublicationRequest } from '../../../model/publishing/publications.js';
import { remarksOnTerms } from '../../../model/publishing/terms.js';
import type { publicationRoutes } from '../../../model/routes/publishing/publications.js';
import { createOperation, present } from '../../operations.js';
import type { Call, Handlers } from '../../route.js';
import { lockedGroup } from '../people/groups.js';

function planned({
  services,
  principal,
  body,
}: Call<'user', unknown, z.output<typeof PublicationRequest>>): Promise<PublicationPlan> {
  return transaction(services.catalog, (tx) => planPublication(tx, principal, body, services.publicUrl));
}

async function decide(
  { services, principal, param }: Call<'user'>,
  verdict: Parameters<typeof decideReview>[3],
): Promise<Operation> {
  const row = await transaction(services.catalog, (tx) => decideReview(tx, principal, param('id'), verdict));
  if (!row.done) tellTemporal(services, 'wake', row);
  return present(services, row);
}

export const publicationHandlers: Handlers<typeof publicationRoutes> = {
  startPublication: (call) =>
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

  previewPublication: async (call) =>
    inspect({
      db: call.services.catalog,
      settings: call.services.settings,
      user: call.principal,
      plan: await planned(call),
    }),

  getPublicationTerms: async ({ services: { catalog }, principal, param }) => {
    const { object } = await accessTo(catalog, principal, param('id'), 'MANAGER');
    return presetTerms(catalog, object.id, object.metadata.license);
  },

  listReviews: ({ services, principal, query }) => listReviews(services.catalog, principal, query),

  approvePublication: (call) => decide(call, { decision: 'approved', ...call.body }),

  rejectPublication: (call) => decide(call, { decision: 'rejected', ...call.body }),

  getReviewRequirement: async ({ services, principal, param }) => ({
    required: (await groupFor(services.catalog, principal, param('group'), 'GUEST')).requiresReview,
  }),

  requireReview: (call) =>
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

  withdrawSnapshot: ({ services, principal, param, body }) => {
    const { number } = validated(z.object({ number: Ordinal }), { number: Number(param('number')) });
    return withdrawSnapshot(services, principal, param('id'), number, body.reason);
  },
};
