// Stages what makes the head's files those of an earlier version.

import { sql } from 'drizzle-orm';
import { type Db, rows } from '../../../../core/db/connection.js';
import type { VersionRequest } from '../../../../core/objects/files/add-version.js';
import { selectMoves } from '../../../../core/objects/files/moves.js';
import { IS_FILE, inVersion } from '../../../../core/objects/files/trees.js';
import { findViewRule } from '../../../../core/objects/files/view-rules.js';
import { serves } from '../../../../core/objects/metadata/annotations.js';
import { lastEditUnder } from '../../../../core/objects/metadata/revisions.js';
import { getObject, getVersion } from '../../../../core/objects/objects.js';
import { KIND_OF_VIEW } from '../../../../core/transfers/ingest/staged-annotations.js';
import { kindOfEntriesIn } from '../../../../model/objects/annotations.js';
import type { ViewDefinition } from '../../../../model/objects/views.js';
import type { Warning } from '../../../../model/operations/operations.js';
import type { IngestPlan } from '../../../../model/plans.js';
import { INSTITUTION_VIEW, PUBLIC_VIEW } from '../../../../model/publishing/publications.js';
import { resetAttributes } from './follow.js';
import { addMoves, FACTS, isLeaving, LEAVING, present, type Reshaping } from './workspace.js';

type RevertPlan = IngestPlan & { change: 'revert' };

async function revertView(reshaping: Reshaping, view: string, version: number): Promise<void> {
  const { tx, ingest, object, head } = reshaping;
  const former = sql`entries where ${inVersion(object, version)} and view = ${view} and until is not null`;
  await addMoves(
    tx,
    sql`select view, source_key, source, path, ${IS_FILE} as is_file, ${FACTS} from (select * from ${former}) former
      join (select origin as path, key as source_key, path as source from (${selectMoves({ object, view, from: version, to: head })}) moved) back using (path)`,
  );
  await tx.execute(sql`insert into leaving select ${LEAVING} from ${present(reshaping, view)} and since > ${version}
    and (not exists (select from (select key, ${IS_FILE} as is_file from ${former}) former
        where former.key = entries.key and is_file = ${IS_FILE}))`);
  await tx.execute(sql`insert into leaving select ${LEAVING} from ${present(reshaping, view)} and not ${isLeaving('entries')}
    and exists (select from moves where (view, source_key) = (entries.view, entries.key))`);
  await tx.execute(sql`insert into staged_entries (operation_id, type, view, key, path, fold, ${FACTS})
    select ${ingest.id}, case when ${IS_FILE} then 'file' else 'folder' end, view, key, path, fold, ${FACTS} from ${former}`);
}

function revertAttributes(reshaping: Reshaping, views: string[], version: number, revision: number): Promise<void> {
  const { object } = reshaping;
  const ofViews = sql`annotations where object_id = ${object} and kind = any(${sql.param(views.map(kindOfEntriesIn))}::text[])`;
  const wanted = sql`select kind, key, name, value::jsonb from ${ofViews} and ${serves('annotations', revision)}
    and (kind, key) in (select ${KIND_OF_VIEW}, key from entries where ${inVersion(object, version)})`;
  return resetAttributes(
    reshaping,
    sql`select kind, key, name, value from (${wanted}) wanted
      full join (select kind, key, name from ${ofViews} and until is null) present using (kind, key, name)`,
  );
}

export async function revertTo(
  reshaping: Reshaping,
  { version, asFrozen }: RevertPlan,
): Promise<{ views: string[]; warnings: Warning[] }> {
  const { tx, ingest, object, head } = reshaping;
  const [earlier, newest] = [await getVersion(tx, object, version), await getVersion(tx, object, head)];
  // Without its public view, an object's next snapshot would release all of the default one.
  const keepsPublic = Boolean(newest.views[PUBLIC_VIEW] && !earlier.views[PUBLIC_VIEW]);
  const views = Object.keys({ ...earlier.views, ...newest.views }).filter(
    (view) => !keepsPublic || view !== PUBLIC_VIEW,
  );
  for (const view of views) await revertView(reshaping, view, version);
  const { revision } = asFrozen ? earlier : await lastEditUnder(tx, await getObject(tx, object), version);
  await revertAttributes(reshaping, views, version, revision);
  const touched = sql`select view from leaving union select view from staged_entries where operation_id = ${ingest.id} order by 1`;
  const changed = (await rows<{ view: string }>(tx, touched)).map(({ view }) => view);
  const kept = `Version ${version} had no view ${PUBLIC_VIEW}. It is kept, since without it a publication releases all files.`;
  const warnings = changed
    .filter((view) => (view === PUBLIC_VIEW || view === INSTITUTION_VIEW) && earlier.views[view])
    .map((view) => ({
      code: 'view-reverted',
      message: `The view ${view} is again as in version ${version}, and the next publication releases it so.`,
    }));
  return { views: changed, warnings: keepsPublic ? [...warnings, { code: 'view-kept', message: kept }] : warnings };
}

/** A view that comes back has the rule that it had, and a task's output is that again. */
export async function recordOfRevert(
  tx: Db,
  { object, version }: RevertPlan,
  changedViews: string[],
): Promise<Pick<VersionRequest, 'viewRules' | 'provenance' | 'revertedTo'>> {
  const viewRules: Record<string, ViewDefinition> = {};
  for (const view of changedViews) {
    const rule = await findViewRule(tx, object, view, version);
    if (rule) viewRules[view] = rule;
  }
  return { viewRules, provenance: (await getVersion(tx, object, version)).provenance, revertedTo: version };
}
