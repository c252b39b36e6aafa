import type { Context } from '@temporalio/activity';
import { oneAtATime } from '../lib/async/deadline.js';

const HEARTBEAT_MS = 500;
/** Most activities end sooner, and never read their progress. */
const READ_PROGRESS_MS = 2000;

/** Sends heartbeats until the returned function is called. They carry the last progress that was read, and never wait for it. */
export function keepBeating(context: Context, readProgress: () => Promise<string | undefined>): () => void {
  let progress: string | undefined;
  const read = oneAtATime(async () => {
    progress = await readProgress().catch(() => progress);
  });
  const timers = [setInterval(() => context.heartbeat(progress), HEARTBEAT_MS), setInterval(read, READ_PROGRESS_MS)];
  return () => timers.forEach(clearInterval);
}
