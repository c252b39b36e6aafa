import { once } from 'node:events';
import { join } from 'node:path';
import { messageOf, WharfError } from '../../../lib/errors.js';
import { killMarked, type Origin, processesMarked } from '../../../lib/processes/process-tree.js';
import { type Launch, TrackedProcess } from '../../../lib/processes/tracked-process.js';
import { JOB_FILES, JOB_MARK, type JobRef, type JobState, limitFileSize, markOf, recordedExit } from './handler.js';

// A job that is a process of the node's machine.

// The job writes its own exit code, since the node may be gone by then. The trap survives an app's `kill 0`.
// Last it ends whatever the app left in the background.
const RECORD_EXIT = `trap : TERM INT HUP; job=$1; shift; : > "$job/${JOB_FILES.started}"
  "$@"; echo $? > "$job/${JOB_FILES.exit}"; kill -KILL 0`;
const STOP_GRACE_MS = 2000;

/** The jobs that this process has started, and not yet stopped. */
const started = new Map<string, { origin: Origin; ended: Promise<unknown> }>();

function groupOf({ folder }: JobRef): TrackedProcess {
  return new TrackedProcess(join(folder, 'job.pid'));
}

export async function startProcess(
  job: JobRef,
  fileBytes: number | undefined,
  { command, env, ...launch }: Omit<Launch, 'logFile'>,
): Promise<void> {
  const time = performance.now();
  const child = groupOf(job).start({
    command: ['/bin/sh', '-c', `${limitFileSize(fileBytes)}; ${RECORD_EXIT}`, 'sh', job.folder, ...command],
    env: { ...env, [JOB_MARK]: job.name },
    ...launch,
    logFile: join(job.folder, JOB_FILES.log),
  });
  if (!child) return;
  if (child.pid)
    started.set(job.name, {
      origin: { pid: child.pid, time },
      ended: new Promise((resolve) => child.once('exit', resolve)),
    });
  await once(child, 'spawn').catch((error) => {
    throw new WharfError('app-failed', `run.sh could not be started: ${messageOf(error)}.`);
  });
  child.unref();
}

export function endOfProcess(job: JobRef): Promise<unknown> | undefined {
  return started.get(job.name)?.ended;
}

export async function inspectProcess(job: JobRef): Promise<JobState> {
  // In this order, a job that ends between the two looks is not taken for lost.
  const wasAlive = groupOf(job).isAlive();
  return (await recordedExit(job)) ?? (wasAlive ? 'running' : 'lost');
}

export async function stopProcess(job: JobRef, { atOnce } = { atOnce: false }): Promise<void> {
  const [mark, group] = [markOf(job), groupOf(job)];
  const origin = started.get(job.name)?.origin;
  started.delete(job.name);
  if (!group.isAlive()) return killMarked(mark, [], origin);
  // Noted first, since a process that has left the group is known by its parent only while that lives.
  const members = processesMarked(mark, [], origin);
  if (!atOnce) await group.signalGroupAndWait('SIGTERM', STOP_GRACE_MS);
  await killMarked(mark, members, origin);
  await group.stop('SIGKILL', 0);
}
