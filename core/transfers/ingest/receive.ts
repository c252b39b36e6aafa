import { rm, stat } from 'node:fs/promises';
import { sql } from 'drizzle-orm';
import { BatchReader } from '../../../client/batch.js';
import { checkedDigests, DigestSet } from '../../../lib/digests.js';
import { systemCode, toWharfError, WharfError } from '../../../lib/errors.js';
import { describeIssues } from '../../../lib/fields.js';
import { syncPath } from '../../../lib/files/files.js';
import { observed, writeStream } from '../../../lib/files/write-stream.js';
import { newId } from '../../../lib/ids.js';
import { LIMITS } from '../../../lib/limits.js';
import { quote } from '../../../lib/paths.js';
import { countOf } from '../../../lib/quantities.js';
import { BatchEntry, type Totals } from '../../../model/objects/trees.js';
import type { Principal } from '../../../model/people/roles.js';
import { type Db, transaction } from '../../db/connection.js';
import { checkMayDeposit } from '../../objects/deposit-rights.js';
import { storedSizes } from '../../objects/files/trees.js';
import { type Ingest, recordProgress } from '../../operations/operations.js';
import { operationToUse } from '../../operations/rights.js';
import { fail, touchTransfer } from '../../operations/transitions.js';
import type { TransferServices } from '../services.js';
import { StagingArea } from '../staging-area.js';
import { type StagedEntry, stageEntries } from './staged-entries.js';

type Body = AsyncIterable<Uint8Array>;

export function totalsOf(received: StagedEntry[]): Totals {
  const files = received.filter(({ type }) => type === 'file');
  return { files: files.length, bytes: files.reduce((sum, { size = 0 }) => sum + size, 0) };
}

/** The caller's ingest, if they may still deposit there. */
export async function ingestToWrite(db: Db, principal: Principal, id: string): Promise<Ingest> {
  const ingest = await operationToUse(db, principal, id, 'ingest');
  if (principal.type === 'user') await checkMayDeposit(db, principal, ingest.plan);
  return ingest;
}

/** Changes the staged entries of an open ingest, and counts what that adds to its progress. */
export async function changeStagedEntries(
  { catalog, settings }: TransferServices,
  ingest: Ingest,
  change: (tx: Db) => Promise<Totals> | Promise<void>,
): Promise<void> {
  const touched = await transaction(catalog, async (tx) => {
    const { files, bytes } = (await change(tx)) ?? { files: 0, bytes: 0 };
    const progress = sql`progress || jsonb_build_object(
      'files', (progress ->> 'files')::bigint + ${files}, 'bytes', (progress ->> 'bytes')::bigint + ${bytes})`;
    // This comes last and locks the row, so the change falls wholly before a commit or is undone.
    return touchTransfer(tx, ingest.id, settings.stagingTtlMs, { progress });
  });
  if (ingest.parentId) await recordProgress(catalog, { id: ingest.parentId, parentId: null }, touched.progress);
}

export function recordReceived(services: TransferServices, ingest: Ingest, received: StagedEntry[]): Promise<void> {
  return changeStagedEntries(services, ingest, async (tx) => {
    await stageEntries(tx, ingest, received);
    return totalsOf(received);
  });
}

/** Runs a request that writes to the staging area. It keeps the area from expiring, and fails the ingest on a full disk. */
export async function whileReceiving<T>(
  { catalog, settings, home, dispatcher }: TransferServices,
  ingest: Ingest,
  write: (area: StagingArea) => Promise<T>,
): Promise<T> {
  const area = new StagingArea(home, ingest.id);
  const touch = (): Promise<unknown> => touchTransfer(catalog, ingest.id, settings.stagingTtlMs);
  await touch();
  const keepAlive = setInterval(() => touch().catch(() => undefined), Math.min(60_000, settings.stagingTtlMs / 3));
  try {
    await area.create();
    return await write(area);
  } catch (error) {
    // A cancellation removes the folder under a running upload. This reports the cancellation instead.
    if (systemCode(error) === 'ENOENT') await touch();
    const { code, message } = toWharfError(error);
    if (code === 'disk-full') {
      await fail(catalog, ingest, { code, message }, settings.stagingTtlMs);
      dispatcher.wake(ingest).catch(() => undefined);
    }
    throw error;
  } finally {
    clearInterval(keepAlive);
  }
}

function receiveBlob<Entries extends StagedEntry[]>(
  services: TransferServices,
  ingest: Ingest,
  body: Body,
  inspect: (blob: string, file: string) => Promise<Entries>,
): Promise<Entries> {
  return whileReceiving(services, ingest, async (area) => {
    const blob = `data/${newId()}`;
    const file = area.blob(blob);
    let received: Entries | undefined;
    try {
      await writeStream(file, body);
      await syncPath(area.data);
      received = await inspect(blob, file);
      await recordReceived(services, ingest, received);
      return received;
    } catch (error) {
      // After a lost connection the staged entries may have been stored, and then they need their staged blob.
      if (!received || error instanceof WharfError) await rm(file, { force: true });
      throw error;
    }
  });
}

type Received = { path: string; size: number; sha256: string };

interface SentFile {
  path: string;
  mtime?: string;
  executable?: boolean;
  /** Hexadecimal digests that the bytes must have. */
  digests: [algorithm: string, digest: string][];
}

export async function receiveFile(
  services: TransferServices,
  ingest: Ingest,
  sent: SentFile,
  body: Body,
): Promise<Received> {
  const { path, mtime, executable, digests } = sent;
  const found = new DigestSet(['sha256', ...digests.map(([algorithm]) => algorithm)]);
  async function inspect(blob: string, file: string): Promise<[StagedEntry & Received]> {
    const checked = checkedDigests(path, found.finish(), digests);
    const { size, mtimeMs: hashedAt } = await stat(file);
    return [{ type: 'file', path, size, mtime, executable, blob, hashedAt, ...checked }];
  }
  try {
    const hashed = observed(body, (chunk) => found.update(chunk));
    const [stagedEntry] = await receiveBlob(services, ingest, hashed, inspect);
    return { path, size: stagedEntry.size, sha256: stagedEntry.sha256 };
  } catch (error) {
    // Should the client commit without sending it again, the ingest will say what is missing.
    await recordReceived(services, ingest, [{ type: 'refused', path }]).catch(() => undefined);
    throw error;
  }
}

function parseEntry(header: unknown): BatchEntry {
  const parsed = BatchEntry.safeParse(header);
  if (parsed.success) return parsed.data;
  throw new WharfError('invalid-batch', `An entry of the batch is wrong. ${describeIssues(parsed.error)}.`);
}

type Found = { entry: BatchEntry; start: number };

/** Checks a batch while it is written. `finish` then gives its entries, with where their bytes start. */
export function checkingBatch(body: Body): { checked: Body; finish(): Found[] } {
  const found: Found[] = [];
  const reader = new BatchReader(parseEntry, {
    begin(entry, start) {
      if (found.push({ entry, start }) <= LIMITS.entriesInBatch) return;
      throw new WharfError(
        'limit-exceeded',
        `A batch holds at most ${countOf(LIMITS.entriesInBatch, 'file')} and folders.`,
      );
    },
  });
  function finish(): Found[] {
    reader.finish();
    return found;
  }
  return { checked: observed(body, (chunk) => reader.push(chunk)), finish };
}

export async function receiveBatch(services: TransferServices, ingest: Ingest, body: Body): Promise<Totals> {
  const { checked, finish } = checkingBatch(body);
  const received = await receiveBlob(services, ingest, checked, async (blob) => {
    const found = finish();
    const referenced = found.flatMap(({ entry }) => (entry.type === 'file' && entry.stored ? [entry.sha256] : []));
    const sizes = await storedSizes(services.catalog, ingest.plan.object, referenced);
    return found.map(({ entry, start }): StagedEntry => {
      if (entry.type === 'folder') return entry;
      const { type, path, size, sha256, mtime, executable, fixity, stored } = entry;
      if (stored && fixity)
        throw new WharfError('invalid-batch', `The fixity of ${quote(path)} cannot be checked without its bytes.`);
      if (stored && sizes.get(sha256) !== size) {
        throw new WharfError('digest-mismatch', `The object does not have the bytes of ${quote(path)}. Send them.`);
      }
      return { type, path, size, sha256, mtime, executable, ...(!stored && { fixity, blob, start }) };
    });
  });
  return totalsOf(received);
}
