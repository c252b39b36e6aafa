import { eq } from 'drizzle-orm';
import { openRules } from '../../../core/db/schema/policies.js';
import { listOpenRules } from '../../../core/objects/files/open-rules.js';
import { changeSetting } from '../../../core/people/audit/events.js';
import { groupFor } from '../../../core/people/groups.js';
import { WharfError } from '../../../lib/errors.js';
import { quote } from '../../../lib/paths.js';
import { regexOfGlob } from '../../../model/objects/globs.js';
import type { openRuleRoutes } from '../../../model/routes/objects/open-rules.js';
import type { Handlers } from '../../route.js';

export const openRuleHandlers: Handlers<typeof openRuleRoutes> = {
  listOpenRules: async ({ services }) => ({ rules: await listOpenRules(services.catalog) }),

  addOpenRule: async (call) => {
    const { group: groupName, ...rule } = call.body;
    const group = groupName ? await groupFor(call.services.catalog, call.principal, groupName) : undefined;
    const id = await call.idToCreate();
    const row = { id, ...rule, regex: rule.pattern && regexOfGlob(rule.pattern), groupId: group?.id };
    const added = { id, ...rule, group: group?.name };
    await changeSetting(call.services.catalog, call.principal, 'open-rules', { added }, (tx) =>
      tx.insert(openRules).values(row).onConflictDoNothing().returning(),
    );
    return added;
  },

  removeOpenRule: async (call) => {
    const isIt = eq(openRules.id, call.param('id'));
    const [removed] = await listOpenRules(call.services.catalog, isIt);
    if (!removed) throw new WharfError('not-found', `There is no rule ${quote(call.param('id'))}.`);
    await changeSetting(call.services.catalog, call.principal, 'open-rules', { removed }, (tx) =>
      tx.delete(openRules).where(isIt).returning(),
    );
    return removed;
  },
};
