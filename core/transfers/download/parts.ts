// The parts of a staged download, each a file with an index beside it.
import { stat } from 'node:fs/promises';
import { WharfError } from '../../../lib/errors.js';
import { readTextIfPresent, unlessMissing } from '../../../lib/files/files.js';
import { readExtents } from '../../../lib/files/read-bytes.js';
import type { BatchEntry } from '../../../model/objects/trees.js';
import type { PartIndex } from '../../../model/transfers/transfers.js';
import type { Download } from '../../operations/operations.js';
import { archiveOf } from '../../storage/online.js';
import type { ByteRange } from '../../storage/store.js';
import type { TransferServices } from '../services.js';
import { StagingArea } from '../staging-area.js';
import type { OutgoingMember } from './scratch.js';

export const PART_BYTES = 32 * 1024 * 1024;

export interface StagedPart extends PartIndex {
  /** A large file that ends the part. It is not copied, but read from the archive. */
  tail?: { contentPath: string; size: number };
}

export function toBatchEntry({ path, mtime, content }: OutgoingMember): BatchEntry {
  if (!content) return { type: 'folder', path, mtime };
  return { type: 'file', path, size: content.size, sha256: content.sha256, mtime, executable: content.executable };
}

/** Undefined until that part is whole. */
export async function findPart(area: StagingArea, number: number): Promise<StagedPart | undefined> {
  const text = await readTextIfPresent(area.file(`${number}.index`));
  // Nothing here is synced, so a restart of the machine can leave either file short.
  const part: StagedPart | undefined = text?.endsWith(']}') ? JSON.parse(text) : undefined;
  const stats = part && (await unlessMissing(stat(area.file(number))));
  return stats && stats.size + (part.tail?.size ?? 0) === part.size ? part : undefined;
}

export async function openPart(
  { archive, catalog, home }: TransferServices,
  { id, plan }: Download,
  number: number,
): Promise<PartIndex & { read(range?: ByteRange): AsyncGenerator<Uint8Array> }> {
  const area = new StagingArea(home, id);
  const part = await findPart(area, number);
  if (!part) throw partHasGone(number);
  const { size, tail, entries } = part;
  const pieces = [{ file: area.file(number), offset: null, size: size - (tail?.size ?? 0) }];
  if (tail) {
    const online = await archiveOf(archive, catalog, plan.object);
    const file = online.contentFile(plan.object, tail.contentPath);
    if ((await unlessMissing(stat(file)))?.size !== tail.size) {
      await online.checkPresent();
      throw partHasGone(number);
    }
    pieces.push({ file, offset: null, size: tail.size });
  }
  return { size, entries, read: (range) => readExtents(pieces, range) };
}

function partHasGone(number: number): WharfError {
  return new WharfError('staging-damaged', `Part ${number} has gone from the staging area. Start a new download.`);
}
