// An unfinished deposit into the object loses the bytes that are destroyed, and what was made of them. Its other files may
// be their owner's only copy, so it stays and can be committed or retried.

import { constants } from 'node:fs';
import { rm } from 'node:fs/promises';
import { type SQL, sql } from 'drizzle-orm';
import { sha256OfChunks } from '../../../lib/digests.js';
import { unlessMissing, withFile } from '../../../lib/files/files.js';
import { type Db, isAnyOf, rows } from '../../db/connection.js';
import { operations } from '../../db/schema/operations.js';
import { asKind, type Ingest, updateOperation, withWarnings } from '../../operations/operations.js';
import type { Home } from '../../settings/home.js';
import { readSegments } from '../../transfers/ingest/locate.js';
import { STAGED_COLUMNS, type StagedEntryRow, stagedEntriesWhere } from '../../transfers/ingest/staged-entries.js';
import { StagingArea } from '../../transfers/staging-area.js';
import { sourceOfMade } from './selection.js';
import { HAS_FILES } from './temporary-copies.js';

const ZEROS = Buffer.alloc(1024 * 1024);
const DESTROYED = sql`erased_contents where not is_kept`;

export async function unfinishedDeposits(db: Db, object: string): Promise<Ingest[]> {
  const isIt = sql`kind = 'ingest' and object_id = ${object} and ${HAS_FILES} and not result_stored`;
  return (await db.select().from(operations).where(isIt)).map((row) => asKind(row, 'ingest'));
}

async function overwrite(file: string, start: number, size: number): Promise<void> {
  await withFile(file, constants.O_WRONLY, async (handle) => {
    for (let done = 0; done < size; )
      done += (await handle.write(ZEROS, 0, Math.min(ZEROS.length, size - done), start + done)).bytesWritten;
    await handle.sync();
  });
}

/** An upload that came in pieces has no digest yet. */
async function destroyedAmongResumed(tx: Db, area: StagingArea, id: string, signal: AbortSignal): Promise<number[]> {
  const positions: number[] = [];
  for await (const batch of stagedEntriesWhere(
    tx,
    id,
    sql`segments is not null and size in (select size from ${DESTROYED})`,
  )) {
    for (const { position, segments } of batch) {
      const sha256 = await unlessMissing(sha256OfChunks(readSegments(area, segments ?? []), signal));
      if ((await rows(tx, sql`select from ${DESTROYED} and sha256 = ${sha256 ?? ''}`)).length > 0)
        positions.push(position);
    }
  }
  return positions;
}

async function dropStaged(tx: Db, area: StagingArea, id: string, condition: SQL): Promise<StagedEntryRow[]> {
  const dropped = await rows<StagedEntryRow>(
    tx,
    sql`delete from staged_entries where operation_id = ${id} and type = 'file' and (${condition}) returning ${STAGED_COLUMNS}`,
  );
  for (const { blob, start, size, segments } of dropped) {
    for (const segment of segments ?? []) await rm(area.blob(segment.blob), { force: true });
    if (blob) await unlessMissing(start === null ? rm(area.blob(blob)) : overwrite(area.blob(blob), start, size));
  }
  return dropped;
}

/** The caller holds the lock of the deposit's steps. */
export async function eraseFromDeposit(
  tx: Db,
  home: Home,
  { id, checkpoint }: Ingest,
  madeViews: SQL,
  signal: AbortSignal,
): Promise<void> {
  const area = new StagingArea(home, id);
  const resumed = sql.param(await destroyedAmongResumed(tx, area, id, signal));
  const dropped = await dropStaged(
    tx,
    area,
    id,
    sql`sha256 in (select sha256 from ${DESTROYED}) or position = any(${resumed}::bigint[])`,
  );
  if (dropped.length === 0) return;
  const paths = dropped.map(({ path }) => path);
  await dropStaged(tx, area, id, sql`view = any(${madeViews}) and ${isAnyOf(sourceOfMade(sql`path`), paths)}`);
  await tx.execute(
    sql`delete from staged_annotations where operation_id = ${id} and kind like 'file%' and ${isAnyOf(sql`name`, paths)}`,
  );
  await tx.execute(sql`delete from uploads where operation_id = ${id} and ${isAnyOf(sql`path`, paths)}`);
  const { files = 0, bytes = 0 } = checkpoint.erased ?? {};
  const erased = { files: files + dropped.length, bytes: dropped.reduce((sum, { size }) => sum + size, bytes) };
  const message = 'It had files that were erased from the object meanwhile. They are erased from this deposit too.';
  // What it adds up to is no longer as it was reviewed.
  await updateOperation(tx, id, {
    checkpoint: { ...checkpoint, erased, reviewed: undefined },
    warnings: withWarnings([{ code: 'files-erased', message }]),
  });
}
