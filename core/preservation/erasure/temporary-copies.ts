// The copies of erased files that lie outside the stores: in staged downloads, workspaces, unfinished deposits and the
// quarantine. All of this needs the selection's transaction.

import { constants } from 'node:fs';
import { rm } from 'node:fs/promises';
import { sql } from 'drizzle-orm';
import { unlessMissing, withFile } from '../../../lib/files/files.js';
import { type Db, isAnyOf, rows } from '../../db/connection.js';
import { operations } from '../../db/schema/operations.js';
import { asKind, isKind, type OperationRow, updateOperation, withWarnings } from '../../operations/operations.js';
import { flagCancellation } from '../../operations/transitions.js';
import type { Home } from '../../settings/home.js';
import { NAME_IN_QUARANTINE, Quarantine } from '../../storage/quarantine.js';
import { DropFolder } from '../../transfers/folders/drop-folder.js';
import { Grace } from '../../transfers/folders/grace.js';
import { StagingArea } from '../../transfers/staging-area.js';
import { META_CONTENT } from '../rebuild/object-folder.js';
import type { PreservationServices } from '../services.js';
import { treesRead, withErasedFiles } from './related.js';

const HAS_FILES = sql`(not done or expires_at is not null)`;
const ZEROS = Buffer.alloc(1024 * 1024);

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

async function overwrite(file: string, start: number, size: number): Promise<void> {
  await withFile(file, constants.O_WRONLY, async (handle) => {
    for (let done = 0; done < size; )
      done += (await handle.write(ZEROS, 0, Math.min(ZEROS.length, size - done), start + done)).bytesWritten;
    await handle.sync();
  });
}

/** A deposit that has the same bytes waiting loses just those. Its other files may be their owner's only copy. */
export async function eraseFromDeposits(tx: Db, home: Home, object: string): Promise<void> {
  const deposits = sql`select id from operations where kind = 'ingest' and object_id = ${object} and ${HAS_FILES} and not result_stored`;
  const staged = await rows<{ id: string; blob: string; start: number | null; size: number }>(
    tx,
    sql`delete from staged_entries where operation_id = any(array(${deposits})) and blob is not null
        and sha256 in (select sha256 from erased_contents where not is_kept)
      returning operation_id as id, blob, start, size`,
  );
  for (const { id, blob, start, size } of staged) {
    const file = new StagingArea(home, id).blob(blob);
    await unlessMissing(start === null ? rm(file) : overwrite(file, start, size));
  }
  const message = 'It had files that were erased from the object meanwhile. They are erased from this deposit too.';
  for (const id of new Set(staged.map((entry) => entry.id)))
    await updateOperation(tx, id, { warnings: withWarnings([{ code: 'files-erased', message }]) });
}

/** What was deposited through a shared or drop folder is set aside there for a while. */
export async function eraseFromGraces(services: PreservationServices, tx: Db, object: string): Promise<void> {
  const { settings } = services;
  const made = await tx
    .select()
    .from(operations)
    .where(sql`kind = 'ingest' and id in (select operation_id from versions where object_id = ${object})`);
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
 * Damaged bytes cannot be told by their digest, so they go by their name. Only those stay that have the name of a content
 * which stays, and of none that goes.
 */
export async function eraseFromQuarantine(tx: Db, home: Home, object: string): Promise<void> {
  await new Quarantine(home).forget(object, async (names) => {
    const query = sql`select name from (select sha256, content_path, right(regexp_replace(content_path, '.*/', ''), ${NAME_IN_QUARANTINE}) as name
        from contents where object_id = ${object}) named
      where ${isAnyOf(sql`name`, names)} group by name
      having bool_and(content_path !~ ${META_CONTENT.source} and sha256 not in (select sha256 from erased where sha256 is not null))`;
    return new Set((await rows<{ name: string }>(tx, query)).map(({ name }) => name));
  });
}
