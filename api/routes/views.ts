import { z } from 'zod';
import { accessTo } from '../../core/catalog/access.js';
import { chooseTree } from '../../core/catalog/choices.js';
import { checkOpen } from '../../core/holdings/state.js';
import type { TreeChoice } from '../../core/model/objects.js';
import { Operation } from '../../core/model/operations.js';
import type { IngestPlan } from '../../core/model/plans.js';
import type { ViewDefinition } from '../../core/model/views.js';
import { OtherView, ViewRequest } from '../../core/model/views.js';
import { createOperation } from '../operations.js';
import { validated } from '../request.js';
import type { Call } from '../route.js';
import { route } from '../route.js';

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

const common = { audience: 'user', creates: true, status: 202, response: Operation } as const;

const add = route(
  {
    ...common,
    id: 'addView',
    method: 'POST',
    path: '/objects/{id}/views',
    summary: 'Make a view from files that the object has',
    description: 'It makes a version and copies no bytes. It replaces a view of the same name.',
    body: ViewRequest,
  },
  (call) => {
    const { name, from, version, ...content } = call.body;
    return changeView(call, { name, choice: { view: from, version }, summary: 'Make', content });
  },
);

const remove = route(
  {
    ...common,
    id: 'removeView',
    method: 'DELETE',
    path: '/objects/{id}/views/{name}',
    summary: 'Make a version without a view',
  },
  (call) => {
    const { name } = validated(z.object({ name: OtherView }), { name: call.param('name') });
    return changeView(call, { name, choice: { view: name }, summary: 'Remove', content: {} });
  },
);

export const viewRoutes = [add, remove];
