import { z } from 'zod';
import { chooseTree } from '../../../core/objects/choices.js';
import { checkOpen } from '../../../core/objects/state.js';
import { accessTo } from '../../../core/people/access.js';
import { validated } from '../../../lib/fields.js';
import type { TreeChoice } from '../../../model/objects/objects.js';
import { OtherView, type ViewDefinition } from '../../../model/objects/views.js';
import type { Operation } from '../../../model/operations/operations.js';
import type { IngestPlan } from '../../../model/plans.js';
import type { viewRoutes } from '../../../model/routes/objects/views.js';
import { createOperation } from '../../operations.js';
import type { Call, Handlers } from '../../route.js';

interface Change {
  name: string;
  choice: TreeChoice;
  summary: string;
  content: Omit<ViewDefinition, 'from'>;
}

/** A view is made or removed by an ingest that is sent nothing, and so is committed from the start. */
function changeView(call: Call<'user'>, { name, choice, summary, content }: Change): Promise<Operation> {
  const { services, principal, param } = call;
  return createOperation(call, async () => {
    const access = await accessTo(services.catalog, principal, param('id'), 'MEMBER');
    checkOpen(access.object);
    const from = await chooseTree(services.catalog, access, choice);
    const plan: IngestPlan = {
      change: 'view',
      object: from.object,
      isNew: false,
      metadata: {},
      view: name,
      definition: { from, ...content },
    };
    const about = { summary: `${summary} the view ${name} of object ${from.object}`, objectId: from.object };
    return { kind: 'ingest', ownerId: principal.id, plan, transferred: true, ...about };
  });
}

export const viewHandlers: Handlers<typeof viewRoutes> = {
  addView: (call) => {
    const { name, from, version, ...content } = call.body;
    return changeView(call, { name, choice: { view: from, version }, summary: 'Make', content });
  },

  removeView: (call) => {
    const { name } = validated(z.object({ name: OtherView }), { name: call.param('name') });
    return changeView(call, { name, choice: { view: name }, summary: 'Remove', content: {} });
  },
};
