import { z } from 'zod';
import { groupFor } from '../../../core/people/groups.js';
import { processorNames, setGroupProcessors } from '../../../core/transfers/ingest/processors.js';
import { allowHost, forbidHost, listAllowedHosts } from '../../../core/transfers/references/hosts.js';
import { validated } from '../../../lib/fields.js';
import { Host } from '../../../model/objects/policies.js';
import type { policyRoutes } from '../../../model/routes/transfers/policies.js';
import { withEtag } from '../../revising.js';
import type { Call, Handlers } from '../../route.js';

function hostAt({ param }: Call): string {
  return validated(z.object({ host: Host }), { host: param('host') }).host;
}

export const policyHandlers: Handlers<typeof policyRoutes> = {
  listProcessors: async ({ services }) => ({ processors: await processorNames(services.settings) }),

  getGroupProcessors: async ({ c, services, principal, param }) =>
    withEtag(c, { processors: (await groupFor(services.catalog, principal, param('group'), 'GUEST')).processors }),

  setGroupProcessors: async ({ c, services, principal, param, body }) => {
    await setGroupProcessors(services, principal, param('group'), body, c.req.header('if-match'));
    return withEtag(c, body);
  },

  listHosts: async ({ services }) => ({ hosts: await listAllowedHosts(services.catalog) }),

  allowHost: async (call) => ({ hosts: await allowHost(call.services.catalog, call.principal, hostAt(call)) }),

  forbidHost: async (call) => ({ hosts: await forbidHost(call.services.catalog, call.principal, hostAt(call)) }),
};
