// Checks an ingest's paths, as they will be archived, against those that the object keeps.

import { sql } from 'drizzle-orm';
import { type Db, planForManyRows, rows } from '../../../core/db/connection.js';
import { erasedNamesAmong } from '../../../core/objects/erased-names.js';
import { nameIn } from '../../../core/objects/files/path-sql.js';
import { IS_FILE } from '../../../core/objects/files/trees.js';
import type { Ingest } from '../../../core/operations/operations.js';
import { countErasures } from '../../../core/storage/erasures.js';
import { findLookalikes, findPathConflict, mayClash } from '../../../core/transfers/ingest/entry-checks.js';
import { dropStrayAnnotations } from '../../../core/transfers/ingest/staged-annotations.js';
import { hasStagedEntry, isNewPath, viewOf } from '../../../core/transfers/ingest/staged-entries.js';
import { WharfError } from '../../../lib/errors.js';
import { LIMITS } from '../../../lib/limits.js';
import { quote } from '../../../lib/paths.js';
import { countOf } from '../../../lib/quantities.js';
import type { Warning } from '../../../model/operations/operations.js';
import { checkNoNewerClash } from './reshape/conflicts.js';

const LONE_FILES_NAMED = 10;

/** Refuses a path that would be both a file and a folder, and says whether no two are even alike. */
export async function checkPaths(tx: Db, ingest: Ingest): Promise<boolean> {
  await planForManyRows(tx);
  if (!(await mayClash(tx, ingest))) return true;
  const conflict = await findPathConflict(tx, ingest);
  if (!conflict) return false;
  await checkNoNewerClash(tx, ingest, conflict);
  throw new WharfError('path-conflict', `${quote(conflict)} would be both a file and a folder. Rename or remove one.`);
}

/** The same, and it gives up the attributes of paths that will not be there. */
export async function reviewPaths(tx: Db, ingest: Ingest): Promise<Warning[]> {
  const lookalikes = (await checkPaths(tx, ingest)) ? [] : await findLookalikes(tx, ingest, LIMITS.warningsInOperation);
  const risk = 'Both are kept, but on Windows and macOS one may take the place of the other.';
  const stray = 'Attributes were given for it, but there is no such file or folder.';
  const strays = await dropStrayAnnotations(tx, ingest, LIMITS.warningsInOperation);
  return [
    ...lookalikes.map(({ path, other }) => ({
      code: 'lookalike-names',
      message: `It differs from ${quote(other)} only in case or Unicode form. ${risk}`,
      path,
    })),
    ...strays.map((path) => ({ code: 'stray-attributes', message: stray, path })),
  ];
}

/** A corrected file that was sent without its folder lands at the top, and corrects nothing. */
export async function warningsOfLoneFiles(tx: Db, ingest: Ingest): Promise<Warning[]> {
  const { id, plan } = ingest;
  if (plan.isNew || plan.change !== 'deposit') return [];
  const view = viewOf(ingest);
  if (await hasStagedEntry(tx, id, sql`view = ${view} and type <> 'file'`)) return [];
  const present = sql`entries where object_id = ${plan.object} and view = ${view} and until is null`;
  const found = await rows<{ path: string; other: string; count: number }>(
    tx,
    sql`select name as path, min(path) as other, count(*) from (
        select path, ${nameIn(sql`path`)} as name from ${present} and ${IS_FILE}) files
      where name in (select path from staged_entries where operation_id = ${id} and view = ${view} and ${isNewPath(ingest)})
      group by name order by name limit ${LONE_FILES_NAMED}`,
  );
  return found.map(({ path, other, count }) => {
    const others = count > 1 ? ` and ${countOf(count - 1, 'other')} of that name` : '';
    const advice = 'To replace a file, deposit into its folder.';
    const message = `It is a new file at the top, and has not replaced ${quote(other)}${others}. ${advice}`;
    return { code: 'lone-file-at-top', path, message };
  });
}

/** Only a name is remembered, and a corrected file may well have it. So this cannot be a refusal. */
export async function warningsOfErasedNames(tx: Db, ingest: Ingest): Promise<Warning[]> {
  const { id, plan } = ingest;
  if (plan.isNew || !['deposit', 'drop', 'import'].includes(plan.change)) return [];
  if ((await countErasures(tx, plan.object)) === 0) return [];
  const added = sql`select path from staged_entries
    where operation_id = ${id} and view = ${viewOf(ingest)} and type = 'file' and ${isNewPath(ingest)}`;
  const advice = 'If that is the same data, erase it again, and delete it where it came from.';
  return (await erasedNamesAmong(tx, plan.object, added)).map(({ path, day }) => ({
    code: 'erased-name-returns',
    path,
    message: `What had this name was erased from the object on ${day}. ${advice}`,
  }));
}
