import { addOpenRule, listOpenRules, removeOpenRule } from '../../../core/objects/files/open-rules.js';
import type { openRuleRoutes } from '../../../model/routes/objects/open-rules.js';
import type { Handlers } from '../../route.js';

export const openRuleHandlers: Handlers<typeof openRuleRoutes> = {
  listOpenRules: async ({ services }) => ({ rules: await listOpenRules(services.catalog) }),
  addOpenRule: ({ services, principal, body, idToCreate }) =>
    addOpenRule(services.catalog, principal, body, idToCreate),
  removeOpenRule: ({ services, principal, param }) => removeOpenRule(services.catalog, principal, param('id')),
};
