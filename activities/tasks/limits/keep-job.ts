import { readdir } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Resources } from '../../../model/operations/recipes.js';
import {
  type Ending,
  FILE_TOO_LARGE,
  type Handler,
  type JobState,
  OVERFLOWS,
  type Overflow,
} from '../handlers/handler.js';
import { type Job, jobsIn } from '../job.js';
import { Workspace } from '../workspace.js';
import { DiskWatch } from './disk-watch.js';
import { freeMiddleOfLog } from './shrink-log.js';

const SHORTEST_PAUSE_MS = 10;
const LONGEST_PAUSE_MS = 250;

export function isOverflow(state: JobState): boolean {
  return typeof state === 'object' && 'fault' in state && OVERFLOWS.some((fault) => fault === state.fault);
}

async function untilEnded(job: Job, { seconds, disk }: Resources, signal: AbortSignal): Promise<Ending | 'lost'> {
  const room = new DiskWatch(job, disk, signal);
  let wake = new AbortController();
  signal.addEventListener('abort', () => wake.abort());
  async function lastCheck(ending: Ending | 'lost'): Promise<Overflow | undefined> {
    const wasCut = ending !== 'lost' && ending.exitCode === FILE_TOO_LARGE;
    if (wasCut && disk) return 'out-of-disk';
    return wasCut && job.handler.contains ? 'filling-disk' : room.look(false);
  }
  let [askAt, pause] = [0, SHORTEST_PAUSE_MS];
  const ended = job.ended()?.then(() => {
    askAt = 0;
    wake.abort();
  });
  // A job whose end is announced need not be asked for at once.
  if (ended) [askAt, pause] = [Date.now() + LONGEST_PAUSE_MS, LONGEST_PAUSE_MS];
  for (;;) {
    signal.throwIfAborted();
    if (Date.now() >= askAt) {
      askAt = Date.now() + pause;
      pause = Math.min(pause * 1.5, LONGEST_PAUSE_MS);
      const state = await job.state(seconds, lastCheck);
      if (state !== 'running') return state;
    }
    const fault = await room.look(true);
    if (fault) {
      job.recordOverflow(fault);
      return { fault };
    }
    const ms = Math.min(Math.max(room.pauseMs, SHORTEST_PAUSE_MS), Math.max(askAt - Date.now(), 0));
    // It must not keep a node that is stopping from its end.
    await sleep(ms, undefined, { ref: false, signal: wake.signal }).catch(() => {
      wake = new AbortController();
    });
  }
}

/**
 * Ends a job that passes a limit, and resolves once nothing of the job runs. It is not part of an activity, so that the
 * limits also hold while the API or Temporal is away.
 */
export function keepWithinLimits(job: Job, limits: Resources): Promise<Ending | 'lost'> {
  return job.keptBy(async (signal) => {
    const recorded = job.isStopped() ? await job.state() : 'running';
    if (recorded !== 'running') return recorded;
    const ending = await untilEnded(job, limits, signal);
    // What run.sh left in the background must not write to the output while that is being stored.
    await job.handler.stop(job.ref, { atOnce: isOverflow(ending) });
    if (isOverflow(ending))
      await Promise.all([job.workspace.removeWritten(!job.handler.contains), freeMiddleOfLog(job)]);
    job.markStopped();
    return ending;
  });
}

/** Takes up the jobs that another process has left running. */
export async function keepJobsIn(handler: Handler, workspaces: string): Promise<Promise<Ending | 'lost'>[]> {
  const tasks = (await readdir(workspaces)).filter((name) => /^\w+$/.test(name));
  const jobs = await Promise.all(tasks.map((id) => jobsIn(handler, new Workspace(workspaces, id)).catch(() => [])));
  return jobs.flat().flatMap((job) => {
    const limits = !job.isStopped() && job.limits();
    return limits ? [keepWithinLimits(job, limits)] : [];
  });
}
