import { sql } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import { readExtents } from '../../../lib/files/read-bytes.js';
import { quote } from '../../../lib/paths.js';
import type { Bytes } from '../../../lib/threads/bulk-jobs.js';
import { type Db, rows } from '../../db/connection.js';
import type { Segment } from '../../db/schema/transfers.js';
import { archiveOf } from '../../storage/online.js';
import type { ByteRange } from '../../storage/store.js';
import type { TransferServices } from '../services.js';
import { StagingArea } from '../staging-area.js';
import type { IngestRef, StagedEntryRow } from './staged-entries.js';

/** Where the bytes of hashed staged entries lie: in their staged blobs, or in the archive where the object has them already. */
export async function withBytes<Row extends StagedEntryRow>(
  { archive, home }: Pick<TransferServices, 'archive' | 'home'>,
  db: Db,
  { id, plan }: IngestRef,
  received: Row[],
): Promise<(Row & Bytes)[]> {
  const area = new StagingArea(home, id);
  const stored = received.filter(({ blob }) => !blob).map(({ sha256 }) => sha256);
  const query = sql`select wanted, (select content_path from contents where object_id = ${plan.object} and sha256 = wanted) as path
    from unnest(${sql.param(stored)}::text[]) wanted`;
  const found = stored.length > 0 ? await rows<{ wanted: string; path: string }>(db, query) : [];
  const contentPaths = new Map(found.map(({ wanted, path }) => [wanted, path]));
  const online = stored.length > 0 ? await archiveOf(archive, db, plan.object) : archive;
  return received.map((stagedEntry) => {
    const { blob, start } = stagedEntry;
    const sha256 = stagedEntry.sha256 ?? '';
    const contentPath = contentPaths.get(sha256);
    if (!blob && !contentPath) throw noLongerStored(stagedEntry.path);
    const file = blob ? area.blob(blob) : online.contentFile(plan.object, contentPath ?? '');
    return { ...stagedEntry, sha256, file, offset: start };
  });
}

/** Reads a resumed upload, or an inclusive range of it. */
export function readSegments(area: StagingArea, segments: Segment[], range?: ByteRange): AsyncGenerator<Uint8Array> {
  return readExtents(
    segments.map(({ blob, size }) => ({ file: area.blob(blob), offset: null, size })),
    range,
  );
}

export function stagingDamaged(path: string): WharfError {
  return new WharfError(
    'staging-damaged',
    `${quote(path)} was changed or lost in the staging area. Deposit the files again.`,
  );
}

export function noLongerStored(path: string): WharfError {
  return new WharfError(
    'object-changed',
    `The object no longer has the bytes of ${quote(path)}, since files were erased from it meanwhile. Nothing was changed.`,
  );
}
