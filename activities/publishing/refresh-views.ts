// Makes views anew as an ingest would, but inside the version that a publication freezes.
import { sql } from 'drizzle-orm';
import { type Db, rows } from '../../core/db/connection.js';
import type { Draft } from '../../core/objects/files/add-version.js';
import { findViewRule, ruleAt, selectByRule } from '../../core/objects/files/view-rules.js';
import type { ObjectRow } from '../../core/people/access.js';
import { applyStagedAnnotations } from '../../core/transfers/ingest/staged-annotations.js';
import { dropSupersededEntries, removeStagedEntries } from '../../core/transfers/ingest/staged-entries.js';
import { WharfError } from '../../lib/errors.js';
import type { ViewDefinition } from '../../model/objects/views.js';
import { updateEntries } from '../transfers/ingest/apply-staged-entries.js';
import { receiveByRule } from '../transfers/ingest/define-view.js';

interface Refreshing {
  rules: Record<string, ViewDefinition>;
  /** How many of the files' attributes have changed with the object's next revision. */
  deposited: number;
  changeFiles(draft: Draft): Promise<void>;
}

/** A listed file whose source has gone is left out, as the dry run has said. */
async function withoutLostFiles(tx: Db, rule: ViewDefinition): Promise<ViewDefinition> {
  if (!rule.tree) return rule;
  const found = await rows<{ path: string }>(tx, sql`select path from (${selectByRule(rule)}) picked`);
  const paths = new Set(found.map(({ path }) => path));
  return { ...rule, tree: rule.tree.filter(({ path, source }) => !source || paths.has(path)) };
}

/** Only for use inside `changeObject`. */
export async function viewRefreshing(
  tx: Db,
  id: string,
  object: ObjectRow,
  views: string[] = [],
): Promise<Refreshing | undefined> {
  if (views.length === 0) return undefined;
  const rules: Refreshing['rules'] = {};
  for (const view of views) {
    const recorded = await findViewRule(tx, object.id, view);
    if (!recorded)
      throw new WharfError(
        'object-changed',
        `The view ${view} of object ${object.id} has lost its rule. Make it anew.`,
      );
    const rule = ruleAt(recorded, object.head);
    rules[view] = rule;
    await receiveByRule({ tx, ingest: { id, plan: { object: object.id, view } } }, await withoutLostFiles(tx, rule));
  }
  await dropSupersededEntries(tx, id);
  const ingest = { id, plan: { object: object.id }, checkpoint: { replacedViews: views } };
  return {
    rules,
    deposited: await applyStagedAnnotations(tx, ingest, object.revision + 1),
    async changeFiles(draft) {
      await updateEntries(draft, ingest);
      // The next member's staged entries go under the same id.
      await removeStagedEntries(tx, id);
    },
  };
}
