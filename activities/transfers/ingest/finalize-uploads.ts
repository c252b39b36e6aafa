import { stat } from 'node:fs/promises';
import { sql } from 'drizzle-orm';
import { type Db, only, rows } from '../../../core/db/connection.js';
import { stagedEntries } from '../../../core/db/schema/transfers.js';
import type { Ingest } from '../../../core/operations/operations.js';
import { readSegments, stagingDamaged } from '../../../core/transfers/ingest/locate.js';
import type { StagedEntryRow } from '../../../core/transfers/ingest/staged-entries.js';
import { dropSupersededEntries, isAmong, stagedEntriesWhere } from '../../../core/transfers/ingest/staged-entries.js';
import { checkedDigests, DigestSet } from '../../../lib/digests.js';
import { WharfError } from '../../../lib/errors.js';
import { syncPath, unlessMissing } from '../../../lib/files/files.js';
import { observed, writeStream } from '../../../lib/files/write-stream.js';
import { newId } from '../../../lib/ids.js';
import { quote } from '../../../lib/paths.js';
import { countOf } from '../../../lib/quantities.js';
import type { Totals } from '../../../model/objects/trees.js';
import { syncOf } from '../../../model/plans.js';
import type { Step } from './step.js';

/** A staged blob that is exactly the file is only read. Several pieces are joined into a new one. */
async function hashResumed(step: Step, stagedEntry: StagedEntryRow): Promise<Partial<StagedEntryRow>> {
  const { area, folder, signal } = step;
  const { path, size, fixity } = stagedEntry;
  const segments = stagedEntry.segments ?? [];
  const promised = Object.entries(fixity ?? {});
  const digests = new DigestSet(['sha256', ...promised.map(([algorithm]) => algorithm)]);
  let read = 0;
  const bytes = observed(readSegments(area, segments), (chunk) => {
    signal.throwIfAborted();
    digests.update(chunk);
    read += chunk.length;
  });
  const sizes = await Promise.all(segments.map(async ({ blob }) => (await unlessMissing(stat(area.blob(blob))))?.size));
  if (sizes.includes(undefined)) throw stagingDamaged(path);
  const whole = segments.length === 1 && sizes[0] === size ? segments[0]?.blob : undefined;
  const blob = whole ?? `${folder}/${newId()}`;
  if (whole) for await (const _chunk of bytes);
  else {
    await area.create(folder);
    await writeStream(area.blob(blob), bytes);
    await syncPath(area.blob(folder));
  }
  if (read !== size) throw stagingDamaged(path);
  const { mtimeMs: hashedAt } = await stat(area.blob(blob));
  return { ...checkedDigests(path, digests.finish(), promised), blob, hashedAt, segments: null };
}

async function checkExpected(tx: Db, ingest: Ingest): Promise<void> {
  const { expected } = ingest.plan;
  if (!expected) return;
  const query = sql`select count(*) as files, coalesce(sum(size), 0)::bigint as bytes from staged_entries
    where operation_id = ${ingest.id} and type = 'file'`;
  const totals = only(await rows<Totals>(tx, query));
  // What an erasure has taken may have been sent again since, or not.
  const fits = (count: keyof Totals): boolean =>
    totals[count] <= expected[count] && totals[count] + (ingest.checkpoint.erased?.[count] ?? 0) >= expected[count];
  if (fits('files') && fits('bytes')) return;
  const [promised, arrived] = [expected, totals].map(
    ({ files, bytes }) => `${countOf(files, 'file')} (${countOf(bytes, 'byte')})`,
  );
  throw new WharfError('incomplete-transfer', `The deposit was to have ${promised}, but ${arrived} arrived.`);
}

/** Leaves one staged entry for each path, and a digest for each file. */
export async function finalizeUploads(step: Step): Promise<void> {
  const { tx, ingest } = step;
  const { id } = ingest;

  await dropSupersededEntries(tx, id);
  const refused = sql`delete from staged_entries where operation_id = ${id} and type = 'refused' returning path`;
  for (const { path } of await rows<{ path: string }>(tx, refused)) {
    // The file would count as not sent, and be removed.
    if (syncOf(ingest.plan))
      throw new WharfError('incomplete-transfer', `The last upload of ${quote(path)} failed, so nothing was changed.`);
    step.warn(
      'upload-failed',
      'Its last upload failed and was not repeated, so those bytes are not in this version.',
      path,
    );
  }
  await checkExpected(tx, ingest);
  for await (const batch of stagedEntriesWhere(tx, id, sql`segments is not null`)) {
    for (const stagedEntry of batch)
      await tx
        .update(stagedEntries)
        .set(await hashResumed(step, stagedEntry))
        .where(isAmong(id, [stagedEntry]));
  }
}
