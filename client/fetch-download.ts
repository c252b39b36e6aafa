import { basename, dirname, resolve } from 'node:path';
import { WharfError } from '../lib/errors.js';
import { isPacked } from '../lib/packages/formats.js';
import { checkPath } from '../lib/paths.js';
import type { Operation, Progress } from '../model/operations/operations.js';
import { type PartIndex, RESUMABLE_BYTES } from '../model/transfers/transfers.js';
import type { WharfClient } from './client.js';
import { completeFile, type Source } from './complete-file.js';
import { inParallel } from './in-parallel.js';
import { TreeWriter } from './tree-writer.js';

const PARALLEL_PARTS = 3;

export interface FetchOptions {
  /** Replace files that exist with other bytes. Without it, the first such file is an error. */
  replace?: boolean;
  /** An earlier try was cut off while it wrote here. */
  resume?: boolean;
  onUpdate?: (operation: Operation) => void;
  onProgress?: (progress: Progress) => void;
}

interface Part {
  client: WharfClient;
  download: string;
  number: number;
  /** Hears how many of the part's files' bytes are here. */
  onBytes(count: number): void;
}

async function fetchPart(
  part: Part,
  writer: TreeWriter,
  { size, entries }: PartIndex,
  isPackage: boolean,
): Promise<void> {
  const [first] = entries;
  if (writer.hasAll(entries)) return;
  if (first?.type === 'file' && entries.length === 1 && (isPackage || first.size >= RESUMABLE_BYTES)) {
    const source: Source = {
      start: size - first.size,
      readFrom: (offset, read) => part.client.transfers.readPartFrom(part.download, part.number, offset, read),
      onBytes: part.onBytes,
    };
    return writer.writeResumably(first, (partial, mode) => completeFile(source, first, partial, mode));
  }
  const written = await part.client.readPart(part.download, part.number, (batch) => {
    let count = 0;
    return writer.writeBatch(batch, (bytes) => {
      count += bytes;
      part.onBytes(count);
    });
  });
  const files = entries.filter(({ type }) => type === 'file').length;
  if (written.files === files) return;
  throw new WharfError(
    'incomplete-transfer',
    `Only ${written.files} of the ${files} files of part ${part.number} arrived. Download again.`,
  );
}

/**
 * Waits for a download, writes it while checking every digest, and releases it. `dest` is the file for a ZIP or tar, and
 * the folder otherwise. What is there already is not fetched again.
 */
export async function fetchDownload(
  client: WharfClient,
  id: string,
  dest: string,
  options: FetchOptions = {},
): Promise<Operation> {
  const { parts = 0, format, progress: expected } = await client.finish(id, options.onUpdate);
  const [target, isPackage] = [resolve(dest), isPacked(format)];
  const writer = new TreeWriter(isPackage ? dirname(target) : target, options.replace ?? false, options.resume);
  const progress = { ...expected, files: 0, bytes: 0 };
  const numbers = Array.from({ length: parts }, (_, index) => index + 1);
  await inParallel(client, numbers, PARALLEL_PARTS, async (stoppable, number) => {
    let counted = 0;
    function onBytes(count: number): void {
      progress.bytes += count - counted;
      counted = count;
      options.onProgress?.(progress);
    }
    const { size, entries } = await stoppable.transfers.partIndex(id, number);
    for (const entry of entries) entry.path = isPackage ? basename(target) : checkPath(entry.path);
    await fetchPart({ client: stoppable, download: id, number, onBytes }, writer, { size, entries }, isPackage);
    const files = entries.filter((entry) => entry.type === 'file');
    progress.files += files.length;
    onBytes(files.reduce((sum, file) => sum + file.size, 0));
  });
  if (!isPackage && (progress.files !== expected.filesTotal || progress.bytes !== expected.bytesTotal)) {
    throw new WharfError(
      'incomplete-transfer',
      `Only ${progress.files} of ${expected.filesTotal} files arrived. Download again.`,
    );
  }
  writer.finish();
  return client.releaseDownload(id);
}
