import { stat } from 'node:fs/promises';
import { sql } from 'drizzle-orm';
import type { Db } from '../../../core/db/connection.js';
import { only, rows } from '../../../core/db/connection.js';
import { receipts } from '../../../core/db/schema/transfers.js';
import { readSegments, stagingDamaged } from '../../../core/transfers/ingest/locate.js';
import type { ReceiptRow } from '../../../core/transfers/ingest/staged-entries.js';
import { dropSupersededReceipts, isAmong, receiptsWhere } from '../../../core/transfers/ingest/staged-entries.js';
import { checkedDigests, DigestSet } from '../../../lib/digests.js';
import { WharfError } from '../../../lib/errors.js';
import { syncPath, unlessMissing } from '../../../lib/files/files.js';
import { observed, writeStream } from '../../../lib/files/write-stream.js';
import { newId } from '../../../lib/ids.js';
import { countOf } from '../../../lib/quantities.js';
import type { Totals } from '../../../model/objects/trees.js';
import type { Ingest, Step } from './step.js';

/** A parcel that is exactly the file is only read. Several pieces are joined into a new one. */
async function hashResumed(step: Step, receipt: ReceiptRow): Promise<Partial<ReceiptRow>> {
  const { area, folder, signal } = step;
  const { path, size, fixity } = receipt;
  const segments = receipt.segments ?? [];
  const promised = Object.entries(fixity ?? {});
  const digests = new DigestSet(['sha256', ...promised.map(([algorithm]) => algorithm)]);
  let read = 0;
  const bytes = observed(readSegments(area, segments), (chunk) => {
    signal.throwIfAborted();
    digests.update(chunk);
    read += chunk.length;
  });
  const sizes = await Promise.all(
    segments.map(async ({ parcel }) => (await unlessMissing(stat(area.parcel(parcel))))?.size),
  );
  if (sizes.includes(undefined)) throw stagingDamaged(path);
  const whole = segments.length === 1 && sizes[0] === size ? segments[0]?.parcel : undefined;
  const parcel = whole ?? `${folder}/${newId()}`;
  if (whole) for await (const _chunk of bytes);
  else {
    await area.create(folder);
    await writeStream(area.parcel(parcel), bytes);
    await syncPath(area.parcel(folder));
  }
  if (read !== size) throw stagingDamaged(path);
  const { mtimeMs: hashedAt } = await stat(area.parcel(parcel));
  return { ...checkedDigests(path, digests.finish(), promised), parcel, hashedAt, segments: null };
}

async function checkExpected(tx: Db, ingest: Ingest): Promise<void> {
  const { expected } = ingest.plan;
  if (!expected) return;
  const query = sql`select count(*) as files, coalesce(sum(size), 0)::bigint as bytes from receipts
    where operation_id = ${ingest.id} and type = 'file'`;
  const totals = only(await rows<Totals>(tx, query));
  if (expected.files === totals.files && expected.bytes === totals.bytes) return;
  const [promised, arrived] = [expected, totals].map(
    ({ files, bytes }) => `${countOf(files, 'file')} (${countOf(bytes, 'byte')})`,
  );
  throw new WharfError('incomplete-transfer', `The deposit was to have ${promised}, but ${arrived} arrived.`);
}

/** Leaves one receipt for each path, and a digest for each file. */
export async function settleTransfer(step: Step): Promise<void> {
  const { tx, ingest } = step;
  const { id } = ingest;

  await dropSupersededReceipts(tx, id);
  const refused = sql`delete from receipts where operation_id = ${id} and type = 'refused' returning path`;
  for (const { path } of await rows<{ path: string }>(tx, refused)) {
    step.warn(
      'upload-failed',
      'Its last upload failed and was not repeated, so those bytes are not in this version.',
      path,
    );
  }
  await checkExpected(tx, ingest);
  for await (const batch of receiptsWhere(tx, id, sql`segments is not null`)) {
    for (const receipt of batch)
      await tx
        .update(receipts)
        .set(await hashResumed(step, receipt))
        .where(isAmong(id, [receipt]));
  }
}
