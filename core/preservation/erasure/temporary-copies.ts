// The copies of erased files that lie outside the stores: in staged downloads, workspaces, folders' graces and the
// quarantine. All of this needs the selection's transaction.

import { type SQL, sql } from 'drizzle-orm';
import { type Db, isAnyOf, rows } from '../../db/connection.js';
import { operations } from '../../db/schema/operations.js';
import { nameIn } from '../../objects/files/path-sql.js';
import { asKind, isKind, type OperationRow, updateOperation, withWarnings } from '../../operations/operations.js';
import { flagCancellation } from '../../operations/transitions.js';
import type { Home } from '../../settings/home.js';
import { DIGEST_IN_QUARANTINE, NAME_IN_QUARANTINE, Quarantine } from '../../storage/quarantine.js';
import { DropFolder } from '../../transfers/folders/drop-folder.js';
import { Grace } from '../../transfers/folders/grace.js';
import { META_CONTENT } from '../rebuild/object-folder.js';
import type { PreservationServices } from '../services.js';
import { treesRead, withErasedFiles } from './related.js';

/** Whether the row of `operations` in scope may still have temporary files. */
export const HAS_FILES = sql`(not done or expires_at is not null)`;

/** The downloads and tasks that have erased files, or are about to get them. */
export async function operationsHolding(tx: Db, object: string): Promise<OperationRow[]> {
  // A task has the digest of its inputs from the moment at which it has first looked at them.
  const mayHold = sql`${HAS_FILES} and (kind = 'download' and object_id = ${object} or kind = 'task'
    and strpos(plan::text, ${object}) > 0 and checkpoint -> 'treeDigest' is not null)`;
  const trees = (await tx.select().from(operations).where(mayHold)).flatMap((operation) => {
    const read = isKind(operation, 'task')
      ? treesRead(operation.plan.recipe, object)
      : [asKind(operation, 'download').plan];
    return read.map((tree) => ({ ...tree, operation }));
  });
  return [...new Set((await withErasedFiles(tx, trees)).map(({ operation }) => operation))];
}

/** Has their workflows remove their files, and returns their ids. */
export async function stopHolders(tx: Db, object: string): Promise<string[]> {
  const warnings = withWarnings([
    { code: 'files-erased', message: `Files that it had of object ${object} were erased.` },
  ]);
  const holders = await operationsHolding(tx, object);
  for (const { id, kind, checkpoint, resultStored } of holders) {
    await flagCancellation(tx, id);
    await updateOperation(tx, id, {
      warnings,
      expiresAt: sql`case when done and expires_at is not null then now() else expires_at end`,
      // Should it be retried, its result must not pass for that of the files as they were.
      ...(kind === 'task' && !resultStored && { checkpoint: { ...checkpoint, treeDigest: null }, reuseKey: null }),
    });
  }
  return holders.map(({ id }) => id);
}

/** What was deposited through a shared or drop folder is set aside there for a while. */
export async function eraseFromGraces(services: PreservationServices, tx: Db, object: string): Promise<void> {
  const { settings } = services;
  const made = await tx
    .select()
    .from(operations)
    .where(sql`kind = 'ingest' and object_id = ${object} and result_stored`);
  async function erasedAmong(digests: string[]): Promise<Set<string>> {
    const query = sql`select sha256 from erased_contents where not is_kept and ${isAnyOf(sql`sha256`, digests)}`;
    return new Set((await rows<{ sha256: string }>(tx, query)).map(({ sha256 }) => sha256));
  }
  for (const { id, plan } of made.map((row) => asKind(row, 'ingest'))) {
    const place =
      plan.change === 'drop'
        ? new DropFolder(services, plan.drop.group).root
        : plan.sharedFolder && settings.sharedFolder;
    if (place) await new Grace(settings, place, id).erase(erasedAmong);
  }
}

/**
 * Damaged bytes cannot be told by their digest, so only those stay that have the name of a content which stays, and of no
 * file that goes. Call it once the catalog has forgotten the selection.
 */
export async function eraseFromQuarantine(tx: Db, home: Home, object: string): Promise<void> {
  const nameOf = (path: SQL): SQL => sql`right(${nameIn(path)}, ${NAME_IN_QUARANTINE}) collate "C"`;
  await new Quarantine(home).forget(object, async (files) => {
    const query = sql`select file from json_to_recordset(${JSON.stringify(files)}) as kept (file text, name text collate "C", digest text collate "C")
      where name in (select ${nameOf(sql`content_path`)} from contents where object_id = ${object} and content_path !~ ${META_CONTENT.source})
        and not exists (select from erased where ${nameOf(sql`path`)} = name)
        and not exists (select from erased where left(sha256, ${DIGEST_IN_QUARANTINE}) = digest)`;
    return (await rows<{ file: string }>(tx, query)).map(({ file }) => file);
  });
}
