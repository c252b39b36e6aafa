import { unlessMissing, withFile } from '../../lib/files/files.js';
import { LIMITS } from '../../lib/limits.js';
import type { Job } from './job.js';
import type { TaskContext } from './node-context.js';

/** Gives a function that sends what is new in a job's log to the API, where it outlives the workspace. */
export function logShipper({ client, run }: TaskContext, job: Job): () => Promise<void> {
  const buffer = Buffer.allocUnsafe(256 * 1024);
  let stored = 0;
  return async () => {
    while (stored <= LIMITS.taskLogBytes) {
      const read = withFile(job.logFile, 'r', (file) => file.read(buffer, 0, buffer.length, stored));
      const length = (await unlessMissing(read))?.bytesRead ?? 0;
      if (length === 0) return;
      stored = await client.appendLog(run.id, job.name, stored, buffer.subarray(0, length));
      if (length < buffer.length) return;
    }
  };
}
