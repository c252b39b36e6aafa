import { rm, stat } from 'node:fs/promises';
import { and, asc, eq, gt, lt, type SQL } from 'drizzle-orm';
import { checkedDigests, DigestSet } from '../../../lib/digests.js';
import { systemCode, WharfError } from '../../../lib/errors.js';
import { syncPath, withFile } from '../../../lib/files/files.js';
import { encoded, observed, writeChunks } from '../../../lib/files/write-stream.js';
import { newId } from '../../../lib/ids.js';
import { quote } from '../../../lib/paths.js';
import { formatBytes } from '../../../lib/quantities.js';
import { type Db, transaction } from '../../db/connection.js';
import { type Segment, uploads } from '../../db/schema/transfers.js';
import type { Ingest } from '../../operations/operations.js';
import type { TransferServices } from '../services.js';
import { StagingArea } from '../staging-area.js';
import { stagingDamaged } from './locate.js';
import { changeStagedEntries, receiveFile, whileReceiving } from './receive.js';
import { type StagedEntry, stageEntries } from './staged-entries.js';

// Resumable uploads, safe between API processes without a lock. A request claims an upload in the catalog, and only the
// latest claim may record bytes. It takes up the last staged blob only if the request before it has ended in order. Otherwise
// it starts another, so that what a stalled request still writes lies beyond all that counts.

export type UploadRow = typeof uploads.$inferSelect;

function isFinished({ offset, size, writer }: UploadRow): boolean {
  return offset === size && writer === null;
}

export async function uploadOf(db: Db, ingest: string, id: string, lock = false): Promise<UploadRow> {
  const query = db
    .select()
    .from(uploads)
    .where(and(eq(uploads.operationId, ingest), eq(uploads.id, id)));
  const [upload] = await (lock ? query.for('update') : query);
  if (!upload) throw new WharfError('not-found', `The ingest ${ingest} has no upload ${quote(id)}.`);
  return upload;
}

export function unfinishedUploads(db: Db, ingest: string, afterId: string, limit: number): Promise<UploadRow[]> {
  const isWanted = and(eq(uploads.operationId, ingest), lt(uploads.offset, uploads.size), gt(uploads.id, afterId));
  return db.select().from(uploads).where(isWanted).orderBy(asc(uploads.id)).limit(limit);
}

export async function checkUploadsFinished(db: Db, ingest: string): Promise<void> {
  const [upload] = await unfinishedUploads(db, ingest, '', 1);
  if (!upload) return;
  const state = `The upload of ${quote(upload.path)} has ${formatBytes(upload.offset)} of ${formatBytes(upload.size)}.`;
  throw new WharfError('incomplete-transfer', `${state} Finish or discard it, then commit.`);
}

export async function createUpload(
  services: TransferServices,
  ingest: Ingest,
  upload: Omit<typeof uploads.$inferInsert, 'operationId'>,
): Promise<void> {
  await changeStagedEntries(services, ingest, async (tx) => {
    await tx
      .insert(uploads)
      .values({ ...upload, operationId: ingest.id })
      .onConflictDoNothing();
  });
  // No request will follow for an empty file.
  if (upload.size > 0) return;
  const { path, mtime, executable, digests } = upload;
  const sent = { path, mtime: mtime ?? undefined, executable, digests: Object.entries(digests) };
  await receiveFile(services, ingest, sent, encoded([]));
}

export async function discardUpload(services: TransferServices, ingest: Ingest, id: string): Promise<void> {
  let discarded: Segment[] = [];
  await changeStagedEntries(services, ingest, async (tx) => {
    const upload = await uploadOf(tx, ingest.id, id, true);
    if (isFinished(upload))
      throw new WharfError('wrong-state', `${quote(upload.path)} has arrived. Remove it as a file.`);
    await tx.delete(uploads).where(eq(uploads.id, id));
    discarded = upload.segments;
  });
  const area = new StagingArea(services.home, ingest.id);
  for (const { blob } of discarded) await rm(area.blob(blob), { force: true });
}

/** One request's turn at an upload. */
class Turn {
  readonly writer = newId();
  #isLost = false;

  private constructor(
    readonly upload: UploadRow,
    /** The segments before the one that this turn writes to. */
    readonly earlier: Segment[],
    readonly own: Segment,
  ) {}

  static async claim(tx: Db, upload: UploadRow, digests: Record<string, string>): Promise<Turn> {
    const segments = [...upload.segments];
    const own = (upload.writer === null && segments.pop()) || { blob: `data/${newId()}`, size: 0 };
    const earlier = segments.filter(({ size }) => size > 0);
    const turn = new Turn({ ...upload, digests: { ...upload.digests, ...digests } }, earlier, own);
    await turn.#update(tx, { ...turn.#after(0), digests: turn.upload.digests }, eq(uploads.id, upload.id));
    return turn;
  }

  #after(added: number): Pick<UploadRow, 'offset' | 'segments' | 'writer'> {
    const segments = [...this.earlier, { ...this.own, size: this.own.size + added }];
    return { offset: this.upload.offset + added, segments, writer: this.writer };
  }

  async #update(db: Db, change: Partial<UploadRow>, condition?: SQL): Promise<UploadRow> {
    const isStillOwn = and(eq(uploads.id, this.upload.id), eq(uploads.writer, this.writer));
    const [updated] = await db
      .update(uploads)
      .set(change)
      .where(condition ?? isStillOwn)
      .returning();
    this.#isLost = !updated;
    return updated ?? this.#refuse();
  }

  #refuse(): never {
    throw new WharfError('wrong-offset', 'Another request has taken over or discarded this upload.');
  }

  checkHeld(): void {
    if (this.#isLost) this.#refuse();
  }

  /** The last byte is recorded only together with the staged entry, or a crash could leave a full upload without one. */
  async checkpoint(db: Db, added: number): Promise<void> {
    if (this.upload.offset + added < this.upload.size) await this.#update(db, this.#after(added));
  }

  startOver(db: Db): Promise<UploadRow> {
    return this.#update(db, { offset: 0, segments: [], writer: null });
  }

  end(db: Db, added: number, sha256?: string): Promise<UploadRow> {
    return this.#update(db, { ...this.#after(added), writer: null, sha256 });
  }
}

/** Ends quietly where the connection breaks, since what came before is to be kept. */
async function* bytesOfTurn(turn: Turn, body: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let room = turn.upload.size - turn.upload.offset;
  try {
    for await (const chunk of body) {
      turn.checkHeld();
      room -= chunk.length;
      if (room < 0) throw new WharfError('limit-exceeded', 'The body goes beyond the Upload-Length.');
      yield chunk;
    }
  } catch (error) {
    if (systemCode(error) !== 'incomplete-transfer') throw error;
  }
}

/** Hashed now if this request brought every byte, and otherwise in VALIDATE. */
async function stagedEntryOf(
  { upload, own, earlier }: Turn,
  added: number,
  file: string,
  found?: DigestSet,
): Promise<StagedEntry> {
  const { path, size, mtime, executable, digests } = upload;
  const stagedEntry = { type: 'file', path, size, mtime, executable } as const;
  if (!found) return { ...stagedEntry, segments: [...earlier, { ...own, size: own.size + added }], fixity: digests };
  const checked = checkedDigests(path, found.finish(), Object.entries(digests));
  return { ...stagedEntry, ...checked, blob: own.blob, hashedAt: (await stat(file)).mtimeMs };
}

export function appendToUpload(
  services: TransferServices,
  ingest: Ingest,
  request: { id: string; offset: number; digests: Record<string, string> },
  body: AsyncIterable<Uint8Array>,
): Promise<UploadRow> {
  const { catalog } = services;
  return whileReceiving(services, ingest, async (area) => {
    const turn = await transaction(catalog, async (tx) => {
      const upload = await uploadOf(tx, ingest.id, request.id, true);
      if (upload.offset === request.offset)
        return isFinished(upload) ? upload : Turn.claim(tx, upload, request.digests);
      throw new WharfError('wrong-offset', `The upload goes on at byte ${upload.offset}, not ${request.offset}.`);
    });
    if (!(turn instanceof Turn)) return turn;

    const file = area.blob(turn.own.blob);
    const found = request.offset === 0 ? new DigestSet(['sha256', ...Object.keys(turn.upload.digests)]) : undefined;
    const added = await withFile(file, 'a', async (handle) => {
      if ((await handle.stat()).size !== turn.own.size) throw stagingDamaged(turn.upload.path);
      await syncPath(area.data);
      const chunks = observed(bytesOfTurn(turn, body), (chunk) => found?.update(chunk));
      return writeChunks(handle, chunks, (bytes) => turn.checkpoint(catalog, bytes));
    });
    if (request.offset + added < turn.upload.size) return turn.end(catalog, added);

    const stagedEntry = await stagedEntryOf(turn, added, file, found).catch(async (error) => {
      await turn.startOver(catalog);
      await rm(file, { force: true });
      throw error;
    });
    await changeStagedEntries(services, ingest, async (tx) => {
      await turn.end(tx, added, stagedEntry.sha256 ?? undefined);
      await stageEntries(tx, ingest, [stagedEntry]);
      return { files: 1, bytes: turn.upload.size };
    });
    return uploadOf(catalog, ingest.id, request.id);
  });
}
