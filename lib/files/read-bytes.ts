import { createReadStream, readSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { noteProgress } from '../async/progress.js';

export interface Extent {
  file: string;
  /** Null where the bytes start the file. */
  offset: number | null;
  size: number;
}

/** Reads an extent, or an inclusive range of it. */
export async function* readExtent(
  { file, offset, size }: Extent,
  { start, end } = { start: 0, end: size - 1 },
): AsyncGenerator<Buffer> {
  if (end < start) return;
  const from = offset ?? 0;
  for await (const chunk of createReadStream(file, {
    start: from + start,
    end: from + end,
    highWaterMark: 1024 * 1024,
  })) {
    noteProgress();
    yield chunk;
  }
}

/** Reads extents as one, or an inclusive range of that. */
export async function* readExtents(
  extents: Extent[],
  { start, end } = { start: 0, end: Number.POSITIVE_INFINITY },
): AsyncGenerator<Buffer> {
  let before = 0;
  for (const extent of extents) {
    yield* readExtent(extent, { start: Math.max(0, start - before), end: Math.min(extent.size - 1, end - before) });
    before += extent.size;
  }
}

/** Reads `length` bytes to the start of `target`, and returns how many came: fewer only where the file ends. */
export function fillFrom(descriptor: number, target: Uint8Array, length: number, position: number): number {
  let done = 0;
  for (let more = 1; more > 0 && done < length; done += more)
    more = readSync(descriptor, target, done, length - done, position + done);
  noteProgress();
  return done;
}

export function readStart(extent: Extent, length: number): Promise<Buffer> {
  return buffer(readExtent(extent, { start: 0, end: Math.min(length, extent.size) - 1 }));
}
