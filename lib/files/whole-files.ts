// Reads files of unknown size, on worker threads.
import { createHash } from 'node:crypto';
import { closeSync, constants, openSync, read, writeFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { noteProgress } from '../async/progress.js';
import type { Examined, Fingerprint } from '../digests.js';
import { isAbsence, messageOf, systemCode } from '../errors.js';
import { sha256Of } from '../ids.js';
import { fillFrom } from './read-bytes.js';

const CHUNK_BYTES = 2 * 1024 * 1024;
// A thread has one job at a time.
const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
const spare = Buffer.allocUnsafe(CHUNK_BYTES);
const readAt = promisify(read);

/** Reads the next chunk while the last is being hashed. */
async function digestOfLarge(descriptor: number, start: Buffer, use?: (chunk: Buffer) => void): Promise<Fingerprint> {
  const hash = createHash('sha256');
  let [free, taken] = [spare, buffer];
  let size = 0;
  for (let chunk = start; chunk.length > 0; [free, taken] = [taken, free]) {
    size += chunk.length;
    const next = readAt(descriptor, free, 0, free.length, size);
    hash.update(chunk);
    chunk = free.subarray(0, (await next).bytesRead);
    use?.(chunk);
    noteProgress();
  }
  return { size, sha256: hash.digest('hex') };
}

/** Hands a whole file to `use`. A link counts as no file, since OCFL allows none. */
async function readWhole(file: string, use?: (chunk: Buffer) => void): Promise<Examined> {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(file, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
    const start = buffer.subarray(0, fillFrom(descriptor, buffer, buffer.length, 0));
    use?.(start);
    if (start.length < buffer.length) return { size: start.length, sha256: sha256Of(start) };
    return await digestOfLarge(descriptor, start, use);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).syscall === 'write') throw error;
    const code = systemCode(error) ?? messageOf(error);
    return isAbsence(error) || code === 'EISDIR' || code === 'ELOOP' ? null : { fault: code };
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

export async function examineFiles({ root, paths }: { root: string; paths: string[] }): Promise<Examined[]> {
  const found: Examined[] = [];
  for (const path of paths) found.push(await readWhole(`${root}/${path}`));
  return found;
}

interface Copy {
  file: string;
  sha256: string;
  target: string;
}

async function copyFile({ file, sha256, target }: Copy): Promise<boolean> {
  const descriptor = openSync(target, 'wx');
  const reading = await readWhole(file, (chunk) => writeFileSync(descriptor, chunk)).finally(() =>
    closeSync(descriptor),
  );
  return reading !== null && 'sha256' in reading && reading.sha256 === sha256;
}

/** Says for each whether its bytes had their digest. */
export async function copyFiles(copies: (Copy | null)[]): Promise<boolean[]> {
  const arrived: boolean[] = [];
  for (const copy of copies) {
    arrived.push(copy !== null && (await copyFile(copy)));
  }
  return arrived;
}
