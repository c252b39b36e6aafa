import { z } from 'zod';
import { planView } from '../../../core/transfers/ingest/plan-ingest.js';
import { validated } from '../../../lib/fields.js';
import { OtherView } from '../../../model/objects/views.js';
import type { viewRoutes } from '../../../model/routes/objects/views.js';
import { createOperation } from '../../operations.js';
import type { Handlers } from '../../route.js';

export const viewHandlers: Handlers<typeof viewRoutes> = {
  addView: (call) => {
    const { name, from, version, ...content } = call.body;
    const change = { verb: 'Make', name, from: { view: from, version }, content } as const;
    return createOperation(call, () => planView(call.services.catalog, call.principal, call.param('id'), change));
  },

  removeView: (call) => {
    const { name } = validated(z.object({ name: OtherView }), { name: call.param('name') });
    const change = { verb: 'Remove', name, from: { view: name } } as const;
    return createOperation(call, () => planView(call.services.catalog, call.principal, call.param('id'), change));
  },
};
