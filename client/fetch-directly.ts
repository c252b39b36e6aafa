import { createHash } from 'node:crypto';
import { constants, rmSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { WharfError } from '../lib/errors.js';
import { withFile } from '../lib/files/files.js';
import { appendChunks, observed } from '../lib/files/write-stream.js';
import { isPacked } from '../lib/packages/formats.js';
import { checkPath } from '../lib/paths.js';
import type { BatchFile, DirectEntry, TreeRef } from '../model/objects/trees.js';
import type { Progress } from '../model/operations/operations.js';
import type { DownloadRequest } from '../model/transfers/requests.js';
import type { WharfClient } from './client.js';
import { completeFile } from './complete-file.js';
import type { FetchOptions } from './fetch-download.js';
import { inParallel } from './in-parallel.js';
import type { Selection } from './parts/transfers.js';
import { TreeWriter } from './tree-writer.js';

const PARALLEL_FILES = 3;
const AFRESH = constants.O_CREAT | constants.O_WRONLY | constants.O_APPEND | constants.O_TRUNC | constants.O_NOFOLLOW;

interface Reading {
  client: WharfClient;
  selection: Selection;
  writer: TreeWriter;
  progress: Progress;
  advance(files: number, bytes: number): void;
}

/** Returns the large files, which the batch only names. After a break it goes on behind the last whole entry. */
async function readBatch({
  client,
  selection,
  writer,
  progress,
  advance,
}: Reading): Promise<(DirectEntry & BatchFile)[]> {
  const large: (DirectEntry & BatchFile)[] = [];
  let entries = 0;
  function onEntry(entry: DirectEntry): void {
    entries += 1;
    if (entry.type === 'folder') return;
    if (entry.stored) large.push(entry);
    else advance(1, entry.size);
  }
  await client.transfers.readDirectly(
    selection,
    () => entries,
    (batch) => {
      progress.filesTotal = Number(batch.headers['wharf-files'] ?? 0);
      progress.bytesTotal = Number(batch.headers['wharf-bytes'] ?? 0);
      return writer.writeBatch(batch, () => undefined, onEntry);
    },
  );
  return large;
}

async function fetchTree(reading: Reading): Promise<void> {
  const { client, selection, writer, progress, advance } = reading;
  await inParallel(client, await readBatch(reading), PARALLEL_FILES, async ({ transfers }, file) => {
    let counted = 0;
    function onBytes(count: number): void {
      advance(0, count - counted);
      counted = count;
    }
    const path = checkPath(file.source ?? '');
    if (!writer.hasAll([file])) {
      await writer.writeResumably(file, (partial, mode) =>
        completeFile(
          { start: 0, onBytes, readFrom: (offset, read) => transfers.readFileFrom(selection, path, offset, read) },
          file,
          partial,
          mode,
        ),
      );
    }
    advance(1, file.size - counted);
  });
  if (progress.files < progress.filesTotal)
    throw new WharfError(
      'incomplete-transfer',
      `Only ${progress.files} of ${progress.filesTotal} files arrived. Download again.`,
    );
  writer.finish();
}

/** A package is made as it is sent. So it cannot be resumed, and has no digest but those of its files. */
async function fetchPackage({ client, selection, writer, progress, advance }: Reading, path: string): Promise<void> {
  const { checkPackage } = await import('./check-package.js');
  await writer.writeResumably({ path }, async (partial, mode) => {
    try {
      const written = await client.transfers.readPackage(selection, async (bytes) => {
        const hash = createHash('sha256');
        progress.bytes = 0;
        const seen = observed<Buffer>(bytes, (chunk) => {
          hash.update(chunk);
          advance(0, chunk.length);
        });
        const size = await withFile(partial, AFRESH, (file) => appendChunks(file, seen), mode);
        return { size, sha256: hash.digest('hex') };
      });
      Object.assign(
        progress,
        await checkPackage(client, selection, { file: partial, offset: null, size: written.size }),
      );
      // This throws if another file has the name, and may not be replaced.
      writer.hasAll([{ type: 'file', path, ...written }]);
    } catch (error) {
      rmSync(partial, { force: true });
      throw error;
    }
  });
}

/** Like `fetchDownload`, but nothing is staged, so it needs neither room on the server nor a worker. */
export async function fetchDirectly(
  client: WharfClient,
  request: Omit<DownloadRequest, 'sharedFolder' | 'deliverTo' | 'task'>,
  dest: string,
  { replace = false, resume, onProgress }: FetchOptions = {},
): Promise<TreeRef & { progress: Progress }> {
  const { object: reference, folder, filter, format, ...choice } = request;
  // Every request has to mean the same tree, even if a version is added meanwhile.
  const { object, version, view } = (await client.listFiles(reference, choice, 1).next()).value as TreeRef;
  const progress = { files: 0, filesTotal: 0, bytes: 0, bytesTotal: 0 };
  function advance(files: number, bytes: number): void {
    progress.files += files;
    progress.bytes += bytes;
    onProgress?.(progress);
  }
  const target = resolve(dest);
  const writer = new TreeWriter(isPacked(format) ? dirname(target) : target, replace, resume);
  const reading = { client, selection: { object, version, view, folder, filter, format }, writer, progress, advance };
  await (isPacked(format) ? fetchPackage(reading, basename(target)) : fetchTree(reading));
  return { object, version, view, progress: { ...progress, filesTotal: progress.files, bytesTotal: progress.bytes } };
}
