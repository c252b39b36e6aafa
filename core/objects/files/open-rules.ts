import { asc, eq, type SQL, sql } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import { regexOfGlob } from '../../../lib/globs.js';
import { quote } from '../../../lib/paths.js';
import { kindOfEntriesIn } from '../../../model/objects/annotations.js';
import type { OpenRule, OpenRuleRequest } from '../../../model/objects/policies.js';
import type { TreeRef } from '../../../model/objects/trees.js';
import type { Actor } from '../../../model/people/events.js';
import type { UserPrincipal } from '../../../model/people/roles.js';
import type { Catalog, Db } from '../../db/connection.js';
import { groups } from '../../db/schema/people.js';
import { openRules } from '../../db/schema/policies.js';
import { changeSetting } from '../../people/audit/audited-changes.js';
import { groupFor } from '../../people/groups.js';
import { PLAIN_KEY_CHARACTERS } from './path-sql.js';

type Opened = NonNullable<TreeRef['opened']>;

/** Whether the row of `entries` in scope, or a folder above it, has the attribute of the row of `open_rules`. */
function hasAttribute(view: string, revision: number): SQL {
  return sql`(select true
    from string_to_array(entries.path, '/') names, generate_subscripts(names, 1) depth,
      array_to_string(names[1:depth], '/') above, left(above, ${PLAIN_KEY_CHARACTERS}) prefix,
      lateral (select value from annotations
        where object_id = entries.object_id collate "default" and kind = ${kindOfEntriesIn(view)}
          and key between prefix and case when prefix = above then above else prefix || chr(1114111) end
          and name = above and since <= ${revision} and (until is null or until > ${revision}) offset 0) found
    where found.value ->> open_rules.attribute = coalesce(open_rules.value, found.value ->> open_rules.attribute)
    limit 1)`;
}

export function isOpenedEntry(view: string, { rules, revision }: Opened): SQL {
  return sql`(select true from open_rules where id = any(${sql.param(rules)}::text[])
    and (regex is null or (entries.path ~ regex and entries.media_type is not null))
    and (attribute is null or ${hasAttribute(view, revision)}) limit 1)`;
}

export async function listOpenRules(db: Db, condition?: SQL): Promise<OpenRule[]> {
  const found = await db
    .select({ rule: openRules, group: groups.name })
    .from(openRules)
    .leftJoin(groups, eq(groups.id, openRules.groupId))
    .where(condition)
    .orderBy(asc(openRules.position));
  return found.map(({ rule, group }) => ({
    id: rule.id,
    view: rule.view ?? undefined,
    attribute: rule.attribute ?? undefined,
    value: rule.value ?? undefined,
    pattern: rule.pattern ?? undefined,
    group: group ?? undefined,
  }));
}

export async function addOpenRule(
  catalog: Catalog,
  actor: UserPrincipal,
  { group: groupName, ...rule }: OpenRuleRequest,
  idToCreate: () => Promise<string>,
): Promise<OpenRule> {
  const group = groupName ? await groupFor(catalog, actor, groupName) : undefined;
  const id = await idToCreate();
  const row = { id, ...rule, regex: rule.pattern && regexOfGlob(rule.pattern), groupId: group?.id };
  const added = { id, ...rule, group: group?.name };
  await changeSetting(catalog, actor, 'open-rules', { added }, (tx) =>
    tx.insert(openRules).values(row).onConflictDoNothing().returning(),
  );
  return added;
}

export async function removeOpenRule(catalog: Catalog, actor: Actor, id: string): Promise<OpenRule> {
  const isIt = eq(openRules.id, id);
  const [removed] = await listOpenRules(catalog, isIt);
  if (!removed) throw new WharfError('not-found', `There is no rule ${quote(id)}.`);
  await changeSetting(catalog, actor, 'open-rules', { removed }, (tx) => tx.delete(openRules).where(isIt).returning());
  return removed;
}
