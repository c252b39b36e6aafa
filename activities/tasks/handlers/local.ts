import { once } from 'node:events';
import { join } from 'node:path';
import { messageOf, WharfError } from '../../../lib/errors.js';
import { killMarked, type Origin, processesMarked } from '../../../lib/processes/process-tree.js';
import { TrackedProcess } from '../../../lib/processes/tracked-process.js';
import { appVariables, hostVariables } from '../launch-command.js';
import { type Handler, JOB_FILES, JOB_MARK, type JobRef, recordedExit } from './handler.js';

// The job writes its own exit code, since the node may be gone by then. The trap survives an app's `kill 0`.
// Last it ends whatever the app left in the background.
const RECORD_EXIT = `trap : TERM INT HUP; job=$1; shift; : > "$job/${JOB_FILES.started}"
  "$@"; echo $? > "$job/${JOB_FILES.exit}"; kill -KILL 0`;
const STOP_GRACE_MS = 2000;

/** The jobs that this process has started, and not yet stopped. */
const started = new Map<string, { origin: Origin; ended: Promise<unknown> }>();

function lockFileOf({ folder }: JobRef): string {
  return join(folder, 'job.pid');
}

/** Runs an app as a process of the node's own user. */
export const localHandler: Handler = {
  usesHost: true,
  contains: false,
  problem: async () => undefined,
  foldersForApp: (workspace) => workspace.shellSafeFolders(),

  async launch(job, { command, seen, recipe }) {
    const time = performance.now();
    const child = new TrackedProcess(lockFileOf(job)).start({
      command: ['/bin/sh', '-c', RECORD_EXIT, 'sh', job.folder, ...command],
      env: { ...hostVariables(), ...appVariables(seen, recipe), [JOB_MARK]: job.name },
      cwd: seen.working,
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
  },

  endOf: (job) => started.get(job.name)?.ended,

  async inspect(job) {
    // In this order, a job that ends between the two looks is not taken for lost.
    const wasAlive = new TrackedProcess(lockFileOf(job)).isAlive();
    return (await recordedExit(job)) ?? (wasAlive ? 'running' : 'lost');
  },

  async stop(job) {
    const mark = `${JOB_MARK}=${job.name}`;
    const group = new TrackedProcess(lockFileOf(job));
    const origin = started.get(job.name)?.origin;
    started.delete(job.name);
    if (!group.isAlive()) return killMarked(mark, [], origin);
    // Noted first, since a process that has left the group is known by its parent only while that lives.
    const members = processesMarked(mark, [], origin);
    await group.signalGroupAndWait('SIGTERM', STOP_GRACE_MS);
    await killMarked(mark, members, origin);
    await group.stop('SIGKILL', 0);
  },
};
