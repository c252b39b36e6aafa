// Sends a job's log to the API, where it outlives the workspace. What is sent depends on the log's file alone, and only ever
// grows. So a node that has been restarted comes to the same bytes at the same offsets, and may send any part twice.

import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { LIMITS } from '../../lib/limits.js';
import { ownLine, SKIPPING } from '../../model/tasks/log-text.js';
import type { Job } from './job.js';
import { LogFile } from './log-file.js';
import type { TaskContext } from './node-context.js';

const PIECE_BYTES = 256 * 1024;

type Sender = Pick<TaskContext, 'client'> & { run: { id: string } };

/** Gives a function that sends what is new. The end of a long log is sent once the job has ended. */
export function logShipper({ client, run }: Sender, job: Job): (hasEnded: boolean) => Promise<void> {
  const markOfShipped = `${job.logFile}.shipped`;
  let stored = 0;
  let isAnnounced = job.attempt === 1 && job.start === 1;

  async function send(bytes: Buffer): Promise<void> {
    const query = { job: job.name, offset: stored, shortened: true };
    ({ stored } = await client.api.appendTaskLog(run.id, query, { body: bytes }));
  }

  /** Brings the server up to `end`, unless it takes no more. */
  async function sendUpTo(end: number, read: (from: number, to: number) => Promise<Buffer> | Buffer): Promise<void> {
    for (let before = -1; stored < end && stored !== before; ) {
      before = stored;
      await send(await read(stored, Math.min(stored + PIECE_BYTES, end)));
    }
  }

  return async (hasEnded) => {
    if (existsSync(markOfShipped)) return;
    // The server heads a later run's log as soon as it hears of it, so that one which prints nothing shows too.
    if (!isAnnounced) await send(Buffer.alloc(0));
    isAnnounced = true;
    const log = new LogFile(job.logFile);
    const cut = await log.cutFrom(LIMITS.taskLogBytes);
    await sendUpTo(cut, (from, to) => log.read(from, to));
    if (cut < log.size && stored >= cut) {
      const end = hasEnded ? [await log.endAfter(cut, LIMITS.taskLogEndBytes)] : [];
      const rest = Buffer.concat([ownLine(await log.read(cut - 1, cut), SKIPPING), ...end]);
      await sendUpTo(cut + rest.length, (from, to) => rest.subarray(from - cut, to - cut));
    }
    // The job may have filled the disk, and the mark only saves sending again.
    if (hasEnded) await writeFile(markOfShipped, '').catch(() => undefined);
  };
}

/** For a job that has been stopped with nobody watching it. */
export async function shipRestOfLog(sender: Sender, job: Job): Promise<void> {
  if (job.item === undefined) await logShipper(sender, job)(true);
}
