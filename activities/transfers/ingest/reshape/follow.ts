// What goes with a file when it is removed or moved: its attributes and its preview.

import { type SQL, sql } from 'drizzle-orm';
import { rows } from '../../../../core/db/connection.js';
import { nameIn, selectAncestors } from '../../../../core/objects/files/path-sql.js';
import { IS_FILE } from '../../../../core/objects/files/trees.js';
import { KIND_OF_VIEW } from '../../../../core/transfers/ingest/staged-annotations.js';
import { LIMITS } from '../../../../lib/limits.js';
import { DEFAULT_VIEW, PREVIEWS_VIEW } from '../../../../model/objects/trees.js';
import { addMoves, arriving, FACTS, isLeaving, LEAVING, present, type Reshaping } from './workspace.js';

/** `previews.ts` names a preview so. */
const SUFFIX = sql`'.jpg'`;

/**
 * Gives each path that a query selects (`kind`, `key`, `name`) just the attributes in `value`, or none. What the client
 * or a processor has staged is laid over that.
 */
export async function resetAttributes({ tx, ingest, object }: Reshaping, wanted: SQL): Promise<void> {
  const cleared = sql`(select jsonb_object_agg(name, null) from jsonb_object_keys(had) name)`;
  await tx.execute(sql`insert into staged_annotations (operation_id, position, kind, key, name, value)
    select ${ingest.id}, -row_number() over (), kind, key, name, coalesce(${cleared}, '{}') || coalesce(value, '{}')
    from (${wanted}) wanted left join (select kind, key, value::jsonb as had from annotations
        where object_id = ${object} and until is null and kind like 'file%') present using (kind, key)
    where value is distinct from had`);
}

export async function carryAttributes(reshaping: Reshaping): Promise<void> {
  const { tx, object } = reshaping;
  const attributes = sql`select kind, key, value::jsonb from annotations where object_id = ${object} and until is null and kind like 'file%'`;
  if ((await rows(tx, sql`${attributes} limit 1`)).length === 0) return;
  await resetAttributes(
    reshaping,
    sql`select ${KIND_OF_VIEW} as kind, moves.key, path as name, value
        from moves left join (${attributes}) source on (kind, source.key) = (${KIND_OF_VIEW}, source_key)
      union all select ${KIND_OF_VIEW}, key, path, null from leaving
        where not exists (select from moves where (view, key) = (leaving.view, leaving.key))`,
  );
}

export async function carryPreviews(reshaping: Reshaping): Promise<void> {
  const { tx, view } = reshaping;
  if (view !== DEFAULT_VIEW) return;
  const previews = present(reshaping, PREVIEWS_VIEW);
  const { rowCount } = await tx.execute(sql`insert into leaving select ${LEAVING} from ${previews} and ${IS_FILE}
    and path in (select path || ${SUFFIX} from leaving where is_file)`);
  if (!rowCount) return;
  const made = sql`select path from ${arriving(reshaping, PREVIEWS_VIEW)} and type = 'file'`;
  // An old preview does not fit a file that was edited on its way, and a name may have no room for the suffix.
  const edited = sql`select path from ${arriving(reshaping, view)}
    and exists (select from moves where key = staged_entries.key and sha256 <> staged_entries.sha256)
    and not exists (select from (${made}) made where made.path = staged_entries.path || ${SUFFIX})`;
  const followed = sql`select source || ${SUFFIX} as source, path || ${SUFFIX} as target from moves
    where is_file and not exists (select from (${edited}) edited where edited.path = moves.path)
      and octet_length(${nameIn(sql`path`)} || ${SUFFIX}) <= ${LIMITS.nameBytes}
      and octet_length(path || ${SUFFIX}) <= ${LIMITS.pathBytes}`;
  await addMoves(
    tx,
    sql`select view, key as source_key, source, target as path, is_file, ${FACTS}
      from leaving join (${followed}) followed on source = path where view = ${PREVIEWS_VIEW}`,
  );
  const staying = sql`select path from ${previews} and ${IS_FILE} and not ${isLeaving('entries')}
    union all ${made} union all select path from moves where view = ${PREVIEWS_VIEW}`;
  await tx.execute(sql`insert into leaving select ${LEAVING} from ${previews} and not ${IS_FILE}
    and not exists (select from (${selectAncestors(staying)}) inhabited where inhabited.path = entries.path)`);
}
