import { execFile } from 'node:child_process';
import { statSync } from 'node:fs';
import { promisify } from 'node:util';
import { unlessMissing, withFile } from '../../../lib/files/files.js';
import { LIMITS } from '../../../lib/limits.js';
import type { Job } from '../job.js';

// It may be a job's log that has filled the disk.

/** More than is sent of a log's end, or read beyond its start. */
const MARGIN = 2 * 1024 * 1024;

/** Frees the part that is never sent, and moves no other, where the system can. The server may need that room to take the rest. */
export async function freeMiddleOfLog({ logFile, item }: Job): Promise<void> {
  const from = (item === undefined ? LIMITS.taskLogBytes : 0) + MARGIN;
  const length = (statSync(logFile, { throwIfNoEntry: false })?.size ?? 0) - MARGIN - from;
  if (length <= 0) return;
  const args = ['--punch-hole', '--offset', `${from}`, '--length', `${length}`, logFile];
  await promisify(execFile)('fallocate', args).catch(() => undefined);
}

/** Once it has been sent. An item's is read only afterwards. */
export async function keepEndOfLog({ logFile }: Job): Promise<void> {
  const shortening = withFile(logFile, 'r+', async (file) => {
    const { size } = await file.stat();
    if (size <= LIMITS.itemLogBytes) return;
    const end = Buffer.alloc(LIMITS.itemLogBytes);
    await file.read(end, 0, end.length, size - end.length);
    await file.truncate(0);
    await file.write(end, 0, end.length, 0);
  });
  await unlessMissing(shortening);
}
