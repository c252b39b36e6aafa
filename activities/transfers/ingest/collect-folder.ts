import { constants } from 'node:fs';
import { lstat, open, readlink, realpath } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { type SQL, sql } from 'drizzle-orm';
import { fingerprintOf, type LocalFile, scanPaths } from '../../../client/scan.js';
import { inBatches } from '../../../core/db/connection.js';
import {
  COLLECTED_LIST,
  type CollectedEntry,
  stampOf,
  writeCollected,
} from '../../../core/transfers/folders/collected.js';
import { DropFolder } from '../../../core/transfers/folders/drop-folder.js';
import { SharedFolder } from '../../../core/transfers/folders/shared-folder.js';
import { readSegments } from '../../../core/transfers/ingest/locate.js';
import { hasStagedAnnotations } from '../../../core/transfers/ingest/staged-annotations.js';
import {
  hasStagedEntry,
  removeStagedEntries,
  type StagedEntryRow,
} from '../../../core/transfers/ingest/staged-entries.js';
import { sha256OfChunks } from '../../../lib/digests.js';
import { WharfError } from '../../../lib/errors.js';
import { formatMtime } from '../../../lib/files/file-times.js';
import { unreadable } from '../../../lib/files/unreadable.js';
import { quote } from '../../../lib/paths.js';
import { allowanceOf } from './allowance.js';
import { BlobWriter } from './blob-writer.js';
import type { Step } from './step.js';

// Takes in what others have put in a shared or drop folder. The bytes are copied, because their writers may still
// hold them open.

/** A folder on the way may have been swapped for a link since the scan, so it is the open file that is checked. */
async function* readConfined(
  { source, path, size, mtime }: LocalFile,
  boundary: string,
  read: CollectedEntry,
): AsyncGenerator<Uint8Array> {
  const changed = new WharfError(
    'unreadable-file',
    `${quote(path)} changed while it was being read. Wait until it is complete.`,
  );
  const file = await open(source, constants.O_RDONLY | constants.O_NONBLOCK).catch((error) =>
    Promise.reject(unreadable(path, error)),
  );
  try {
    const opened = await (process.platform === 'linux' ? readlink(`/proc/self/fd/${file.fd}`) : realpath(source));
    if (!`${opened}/`.startsWith(`${boundary}/`)) throw changed;
    for (let position = 0; position < size; ) {
      const chunk = Buffer.allocUnsafe(Math.min(size - position, 1024 * 1024));
      const { bytesRead } = await file.read(chunk, 0, chunk.length, position);
      if (bytesRead === 0) throw changed;
      position += bytesRead;
      yield chunk.subarray(0, bytesRead);
    }
    const now = await file.stat({ bigint: true });
    if (!now.isFile() || Number(now.size) !== size || formatMtime(now.mtimeNs) !== mtime) throw changed;
    read.stamp = stampOf(now);
  } finally {
    await file.close();
  }
}

async function sourceOf({ services, ingest: { id, plan } }: Step): Promise<string> {
  if (plan.change === 'drop') return new DropFolder(services, plan.drop.group).path('ready', plan.drop.name);
  const shared = new SharedFolder(services.settings, id);
  await shared.seal();
  return shared.sealed;
}

/** Neither of two ways in is the later one, so neither copy may take the other's place. */
async function checkNotSentToo(step: Step): Promise<void> {
  const isCollected = sql`coalesce(starts_with(blob, ${`${step.folder}/`}), false)`;
  const collected = sql`min(sha256) filter (where ${isCollected})`;
  const lastSent = (value: SQL): SQL =>
    sql`(array_agg(${value} order by position desc) filter (where not ${isCollected}))[1]`;
  const doubtful = sql`select min(path) as path, ${collected} as sha256, ${lastSent(sql`segments`)} as segments
    from staged_entries where operation_id = ${step.ingest.id} and type = 'file' group by view, key
    having ${collected} <> ${lastSent(sql`coalesce(sha256, '')`)}`;
  for await (const batch of inBatches<Pick<StagedEntryRow, 'path' | 'sha256' | 'segments'>>(step.tx, doubtful)) {
    for (const { path, sha256, segments } of batch) {
      // An upload that came in parts has no digest yet.
      if (segments && (await sha256OfChunks(readSegments(step.area, segments), step.signal)) === sha256) continue;
      throw new WharfError(
        'path-conflict',
        `${quote(path)} is in the shared folder, and was also sent in another way. Rename or remove the one in the folder, and retry.`,
      );
    }
  }
}

export async function collectFolder(step: Step): Promise<void> {
  const { tx, ingest } = step;
  if (ingest.checkpoint.isAllFromFolder) await removeStagedEntries(tx, ingest.id);
  const wasSentTo = (await hasStagedAnnotations(tx, ingest.id)) || (await hasStagedEntry(tx, ingest.id, sql`true`));
  step.checkpoint.isAllFromFolder = !wasSentTo;
  const source = await sourceOf(step);
  const boundary = join(await realpath(dirname(source)), basename(source));
  const tree = await scanPaths([boundary], { confined: true, signal: step.signal }).catch((error) => {
    // Users are told of their own paths, not of the server's.
    throw error instanceof WharfError
      ? new WharfError(error.code, error.message.replaceAll(`${boundary}/`, '').replaceAll(`${dirname(boundary)}/`, ''))
      : error;
  });
  for (const { code, message, path } of tree.warnings) step.warn(code, message, path);
  await (await allowanceOf(step))(tree.totals);
  const writer = await BlobWriter.open(step, tree.totals);
  async function* copy(): AsyncGenerator<CollectedEntry> {
    for (const { path = '' } of tree.warnings) yield { path };
    for (const entry of tree.entries) {
      const read: CollectedEntry = { path: entry.path };
      const content =
        entry.type === 'file' ? { ...entry, bytes: () => readConfined(entry, boundary, read) } : undefined;
      const { sha256 } = await writer.add({ path: entry.path, mtime: entry.mtime, content });
      yield { ...read, sha256: sha256 ?? undefined };
    }
  }
  await writeCollected(step.area.blob(COLLECTED_LIST), copy());
  await writer.flush();
  if (wasSentTo) await checkNotSentToo(step);
  step.checkpoint.fingerprint = fingerprintOf(tree);
  step.checkpoint.droppedFile = ingest.plan.change === 'drop' && (await lstat(boundary)).isFile();
}
