import { eq } from 'drizzle-orm';
import { groupFor } from '../../core/catalog/groups.js';
import { listOpenRules } from '../../core/catalog/open-rules.js';
import { openRules } from '../../core/catalog/schema/policies.js';
import { WharfError } from '../../core/model/errors.js';
import { regexOfGlob } from '../../core/model/globs.js';
import { quote } from '../../core/model/paths.js';
import type { openRuleRoutes } from '../../core/model/routes/open-rules.js';
import type { Handlers } from '../route.js';
import { changeSetting } from './policies.js';

export const openRuleHandlers: Handlers<typeof openRuleRoutes> = {
  listOpenRules: async ({ services }) => ({ rules: await listOpenRules(services.catalog) }),

  addOpenRule: async (call) => {
    const { group: groupName, ...rule } = call.body;
    const group = groupName ? await groupFor(call.services.catalog, call.principal, groupName) : undefined;
    const id = await call.idToCreate();
    const row = { id, ...rule, regex: rule.pattern && regexOfGlob(rule.pattern), groupId: group?.id };
    const added = { id, ...rule, group: group?.name };
    await changeSetting(call, 'open-rules', { added }, (tx) =>
      tx.insert(openRules).values(row).onConflictDoNothing().returning(),
    );
    return added;
  },

  removeOpenRule: async (call) => {
    const isIt = eq(openRules.id, call.param('id'));
    const [removed] = await listOpenRules(call.services.catalog, isIt);
    if (!removed) throw new WharfError('not-found', `There is no rule ${quote(call.param('id'))}.`);
    await changeSetting(call, 'open-rules', { removed }, (tx) => tx.delete(openRules).where(isIt).returning());
    return removed;
  },
};
