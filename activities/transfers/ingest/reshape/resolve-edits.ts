// Finds the entries that an ingest's removals and moves mean.

import { sql } from 'drizzle-orm';
import { rows } from '../../../../core/db/connection.js';
import { liesBelow, selectAncestors } from '../../../../core/objects/files/path-sql.js';
import { IS_FILE, inVersion, isBelow } from '../../../../core/objects/files/trees.js';
import { checkSources, targetExists } from '../../../../core/transfers/ingest/edit-checks.js';
import { readStagedEdits } from '../../../../core/transfers/ingest/staged-edits.js';
import { regexOfGlob } from '../../../../lib/globs.js';
import { LIMITS } from '../../../../lib/limits.js';
import { baseOf } from '../../../../model/plans.js';
import { checkNoNewerClash } from './conflicts.js';
import { addMoves, arriving, isLeaving, LEAVING, present, type Reshaping } from './workspace.js';

/** How closely an edit names an entry. For one of a folder above it, that is the length of the folder's path. */
const [NAMED, MATCHED] = [LIMITS.pathBytes + 1, LIMITS.pathBytes];

/**
 * Fills the temporary table `edited` with each entry of a version that an edit takes from its path, and its `target`
 * if it has one. Where several edits cover an entry, the one that names it most closely counts.
 */
async function expandEdits({ tx, ingest, object, view }: Reshaping, version: number, globs: string[]): Promise<void> {
  const tree = sql`entries where ${inVersion(object, version)} and view = ${view}`;
  const edits = sql`(select * from staged_edits where operation_id = ${ingest.id} and not is_pattern) edit`;
  await tx.execute(sql`create temporary table edited on commit drop as
    select distinct on (key) * from (
      select found.*, edit.target, edit.media_type as new_type, ${NAMED}::int as closeness
        from ${edits}, lateral (select ${LEAVING} from ${tree} and key = edit.key offset 0) found
      union all select found.*, edit.target || substr(found.path, length(edit.path) + 1), null, length(edit.path)
        from ${edits}, lateral (select ${LEAVING} from ${tree} and ${liesBelow(sql`edit.path`)} offset 0) found
      union all select ${LEAVING}, null, null, ${MATCHED}::int from ${tree} and ${globs.length > 0} and ${IS_FILE}
        and path ~ any(${sql.param(globs.map(regexOfGlob))}::text[])) covered
    order by key, closeness desc`);
}

export async function checkMovesFit(reshaping: Reshaping): Promise<void> {
  const { tx, view } = reshaping;
  const [taken] = await rows<{ path: string }>(
    tx,
    sql`select path from (select key, path from moves where not is_carried) named
        where (select true from ${present(reshaping, view)} and key = named.key) and not exists (select from leaving where key = named.key)
      union all select min(path) from moves where key in (select key from moves where not is_carried)
        group by key having count(*) > 1
      order by 1 limit 1`,
  );
  if (!taken) return;
  await checkNoNewerClash(tx, reshaping.ingest, taken.path);
  throw targetExists(taken.path);
}

/** A folder that was to go stays for what others have put into it. */
async function keepInhabitedFolders(reshaping: Reshaping): Promise<void> {
  const staying = sql`select path from ${present(reshaping, reshaping.view)} and not ${isLeaving('entries')}`;
  await reshaping.tx.execute(sql`delete from leaving where not is_file and path in (${selectAncestors(staying)})`);
}

/** Edits refer to the ingest's base, or else to the head. */
export async function resolveEdits(reshaping: Reshaping, base = reshaping.head): Promise<void> {
  const { tx, ingest, object, view, head } = reshaping;
  const hasBase = baseOf(ingest.plan) !== undefined;
  const globs: string[] = [];
  for await (const edits of readStagedEdits(tx, ingest.id)) {
    globs.push(...edits.removeMatching);
    await checkSources(tx, { object, version: base, view }, hasBase ? { move: edits.move } : edits);
  }
  await expandEdits(reshaping, base, globs);
  const isStillThere = sql`exists (select from ${present(reshaping, view)} and key = edited.key and ${IS_FILE} = edited.is_file)`;
  await tx.execute(
    sql`insert into leaving select ${LEAVING} from edited ${base < head ? sql`where ${isStillThere}` : sql``}`,
  );
  // From the head, since a time or a media type may have changed without a conflict.
  const sources =
    base < head
      ? sql`(select ${LEAVING} from ${present(reshaping, view)}) source
      join (select key, is_file, target, new_type, closeness from edited) edited using (key, is_file)`
      : sql`edited`;
  await addMoves(
    tx,
    sql`select view, key as source_key, path as source, target as path, is_file, sha256, url, size, mtime, executable,
      case when is_file then coalesce(new_type, media_type) end as media_type, closeness from ${sources} where target is not null`,
    sql`closeness < ${NAMED}`,
  );
  if (base < head) await keepInhabitedFolders(reshaping);
}

/** Whatever the view, or its folder, has that was not sent. */
export async function leaveUnsent(reshaping: Reshaping, folder: string): Promise<void> {
  const { tx, view } = reshaping;
  const sent = sql`select key, type = 'file' as is_file from ${arriving(reshaping, view)} union all select key, is_file from moves`;
  await tx.execute(sql`insert into leaving select ${LEAVING} from ${present(reshaping, view)} and ${isBelow(folder)}
    and not exists (select from (${sent}) sent where sent.key = entries.key and sent.is_file = ${IS_FILE})
    and not ${isLeaving('entries')}`);
}
