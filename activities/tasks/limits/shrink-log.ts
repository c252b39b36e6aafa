import { execFile } from 'node:child_process';
import { statSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { promisify } from 'node:util';
import { LIMITS } from '../../../lib/limits.js';
import type { Job } from '../job.js';
import { LogFile } from '../log-file.js';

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
export async function shortenLog({ logFile }: Job): Promise<void> {
  const log = new LogFile(logFile);
  if (log.size > LIMITS.itemLogBytes) await writeFile(logFile, await log.shortened(LIMITS.itemLogBytes));
}
