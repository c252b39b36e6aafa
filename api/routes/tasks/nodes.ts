import { z } from 'zod';
import { adviseCache } from '../../../core/preservation/erasure/node-caches.js';
import { listProperties, removeProperty, setProperty } from '../../../core/tasks/environments.js';
import { checkIn, nodeConfig } from '../../../core/tasks/nodes.js';
import { Name, validated } from '../../../lib/fields.js';
import type { nodeRoutes } from '../../../model/routes/tasks/nodes.js';
import type { Call, Handlers } from '../../route.js';

function nameAt({ param }: Call): string {
  return validated(z.object({ name: Name }), { name: param('name') }).name;
}

export const nodeHandlers: Handlers<typeof nodeRoutes> = {
  getNodeOrders: ({ services, principal }) => nodeConfig(services, principal.environment),

  checkIn: (call) => checkIn(call.services, call.principal.environment, nameAt(call), call.body),

  reportCache: (call) =>
    adviseCache(call.services, { environment: call.principal.environment, name: nameAt(call) }, call.body),

  listProperties: async ({ services }) => ({ items: await listProperties(services.catalog), next: null }),

  setProperty: (call) => setProperty(call.services.catalog, call.principal, { name: nameAt(call), ...call.body }),

  removeProperty: ({ services, principal, param }) => removeProperty(services.catalog, principal, param('name')),
};
