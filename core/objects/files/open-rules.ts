import { asc, eq, type SQL, sql } from 'drizzle-orm';
import { kindOfEntriesIn } from '../../../model/objects/annotations.js';
import type { OpenRule } from '../../../model/objects/policies.js';
import type { TreeRef } from '../../../model/objects/trees.js';
import type { Db } from '../../db/connection.js';
import { groups } from '../../db/schema/people.js';
import { openRules } from '../../db/schema/policies.js';

type Opened = NonNullable<TreeRef['opened']>;

/** A key equals its path up to here, however the path is spelt in UTF-16. */
const PLAIN_KEY_CHARACTERS = 239;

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
