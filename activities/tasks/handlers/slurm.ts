import { execFile } from 'node:child_process';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { messageOf, WharfError } from '../../../lib/errors.js';
import { shellWord } from '../../../lib/paths.js';
import type { Resources } from '../../../model/operations/recipes.js';
import type { EnvironmentSettings } from '../../../model/tasks/environments.js';
import { appVariables, hostVariables, isOnPath } from '../launch-command.js';
import { type Folders, isSafeInShell, type Workspace } from '../workspace.js';
import type { Handler, JobRef, JobSpec, JobState } from './handler.js';
import { JOB_FILES, largestFile, limitFileSize, markOf, recordedExit } from './handler.js';

// Jobs are found by their unique names, so a node that is killed right after sbatch has nothing to remember.

const run = promisify(execFile);

const COMMANDS = ['sbatch', 'squeue', 'scancel'];
/** Whoever makes this folder first decides: the job, that it runs, or the node, that it never will. */
const CLAIM = 'claimed';
const ENDED = /^(COMPLETED|FAILED|CANCELLED|TIMEOUT|OUT_OF_MEMORY|NODE_FAIL|PREEMPTED|BOOT_FAIL|DEADLINE|REVOKED)/;
/** The reasons for which a job waits that no amount of waiting removes. */
const NEVER_STARTS =
  /^PENDING (Partition(TimeLimit|NodeLimit|Config)|BadConstraints|DependencyNever|Invalid(Account|QOS)|\w*Max\w*PerJob)/;
/** How long a file that the job has written may take to show on a network file system. */
const FILE_DELAY_MS = 60_000;
const LONGEST_PAUSE_MS = 30_000;

async function slurm(command: string, args: string[]): Promise<string> {
  try {
    return (await run(command, args, { timeout: 120_000 })).stdout;
  } catch (error) {
    const reason = (error instanceof Error && 'stderr' in error && String(error.stderr).trim()) || messageOf(error);
    const isRefusal = command === 'sbatch' && !/unable to contact|timed out|temporarily|try again/i.test(reason);
    throw new WharfError(
      isRefusal ? 'cannot-start' : 'unavailable',
      `Slurm ${isRefusal ? 'refuses the job' : 'does not answer'}: ${reason}`,
    );
  }
}

/** Not every cluster tracks processes by cgroup, so the script itself ends those that carry the job's mark. */
function scriptOf(job: JobRef, { command, seen, recipe }: JobSpec): string {
  const inJob = (file: string): string => shellWord(join(job.folder, file));
  const mark = markOf(job);
  const variables = Object.entries({ ...hostVariables(), ...appVariables(seen, recipe) }).map((pair) => pair.join('='));
  return `#!/bin/sh
PATH=/usr/bin:/bin
end_all() { for marked in $(grep -lsxzF ${mark} /proc/[0-9]*/environ | cut -d/ -f3); do kill -KILL "$marked"; done; }
trap 'sleep 2; end_all; exit 1' TERM
mkdir ${inJob(CLAIM)} || exit 1
: > ${inJob(JOB_FILES.started)}
${limitFileSize(largestFile(recipe.resources))}
${['env', mark, ...variables, ...command].map(shellWord).join(' ')} >> ${inJob(JOB_FILES.log)} 2>&1 &
wait $!
code=$?
end_all
echo $code > ${inJob(JOB_FILES.exit)}
exit $code
`;
}

function optionsFor({ cpus, memory, seconds }: Resources): string[] {
  return [
    cpus && `--cpus-per-task=${Math.ceil(cpus)}`,
    memory && `--mem=${Math.ceil(memory / 1024 ** 2)}M`,
    seconds && `--time=${Math.ceil(seconds / 60)}`,
  ].filter((option) => typeof option === 'string');
}

/** Runs an app as a batch job. The cluster's machines must see the node's workspaces under the same path. */
export class SlurmHandler implements Handler {
  readonly usesHost = true;
  readonly contains = false;
  /** For the jobs that are being watched. The scheduler is asked less often as a job grows older. */
  readonly #watched = new Map<string, { since: number; askAt: number; completedAt?: number }>();

  constructor(
    private readonly environment: () => EnvironmentSettings,
    private readonly workspaces: string,
  ) {}

  async problem(): Promise<string | undefined> {
    if (!isSafeInShell(this.workspaces))
      return `The path ${this.workspaces} has spaces or signs that scripts would trip on. Choose another --home.`;
    const missing = COMMANDS.find((command) => !isOnPath(command));
    return missing && `There is no ${missing} on its PATH.`;
  }

  async foldersForApp(workspace: Workspace): Promise<Folders> {
    return workspace.folders;
  }

  async launch(job: JobRef, spec: JobSpec): Promise<void> {
    const script = join(job.folder, 'job.sh');
    await writeFile(script, scriptOf(job, spec));
    await slurm('sbatch', [
      ...(this.environment().sbatchOptions ?? []),
      ...optionsFor(spec.recipe.resources),
      `--job-name=${job.name}`,
      `--chdir=${spec.seen.working}`,
      '--output=/dev/null',
      '--export=NIL',
      '--no-requeue',
      script,
    ]);
  }

  /** With the reason, for a job that waits. Undefined once the scheduler has forgotten the job. */
  async #stateOf({ name }: JobRef): Promise<string | undefined> {
    const line = (await slurm('squeue', ['--noheader', '--states=all', `--name=${name}`, '--format=%T %r'])).trim();
    return line.startsWith('PENDING') ? line : line.split(' ')[0] || undefined;
  }

  async inspect(job: JobRef): Promise<JobState> {
    const now = Date.now();
    const watch = this.#watched.get(job.name) ?? { since: now, askAt: 0 };
    this.#watched.set(job.name, watch);
    if (now < watch.askAt && !(await recordedExit(job))) return 'running';
    const state = await this.#stateOf(job);
    watch.askAt = now + Math.min(LONGEST_PAUSE_MS, 1000 + (now - watch.since) / 10);
    if (state && NEVER_STARTS.test(state)) {
      await this.stop(job);
      throw new WharfError('cannot-start', `Slurm would never start the job: ${state}.`);
    }
    if (state && !ENDED.test(state)) return 'running';
    if (state === 'TIMEOUT' || state === 'DEADLINE') return { fault: 'timed-out' };
    if (state === 'OUT_OF_MEMORY') return { fault: 'out-of-memory' };
    // The code of a job that was stopped from outside is not the app's own.
    if (state && state !== 'COMPLETED' && state !== 'FAILED') return 'lost';
    // Only the job's own record is evidence of how it ended.
    const exit = await recordedExit(job);
    if (exit || state !== 'COMPLETED') return exit ?? 'lost';
    watch.completedAt ??= now;
    return now - watch.completedAt < FILE_DELAY_MS ? 'running' : 'lost';
  }

  async stop(job: JobRef): Promise<void> {
    await mkdir(join(job.folder, CLAIM), { recursive: true });
    this.#watched.delete(job.name);
    const isOver = async (): Promise<boolean> => ENDED.test((await this.#stateOf(job)) ?? 'COMPLETED');
    if (await isOver()) return;
    await slurm('scancel', [`--name=${job.name}`]);
    for (let tries = 1; !(await isOver()); tries++) {
      await sleep(Math.min(250 * Math.ceil(tries / 12), LONGEST_PAUSE_MS));
    }
  }
}
