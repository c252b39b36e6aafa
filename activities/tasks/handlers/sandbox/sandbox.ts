import { chmodSync, lchownSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { release } from 'node:os';
import { delimiter, join } from 'node:path';
import { homeAt } from '../../../../core/settings/home.js';
import { WharfError } from '../../../../lib/errors.js';
import { changeModes, removeTree } from '../../../../lib/files/files.js';
import type { Enforcement, EnvironmentSettings } from '../../../../model/tasks/environments.js';
import { appVariables, hostVariables } from '../../launch-command.js';
import { roomForOneFile } from '../../limits/disk-watch.js';
import type { Folders } from '../../workspace.js';
import { CONTAINED_FOLDERS, type Handler, type JobRef, type JobSpec, type JobState, largestFile } from '../handler.js';
import { endOfProcess, inspectProcess, startProcess, stopProcess } from '../job-process.js';
import { type Bubblewrap, HOST_NAME, inSandbox, probeBubblewrap, sandboxUser, tryInSandbox } from './bubblewrap.js';
import { canMakeGroups, isOutOfMemory, limitMemory, MEMORY_FILES, releaseMemory } from './memory.js';
import { type Mount, machineMounts, problemWithFolder, searchPathWith } from './visible.js';

// Runs outside the sandbox. The app gets no descriptor of the job's files: 9 is the job's lock, and its output goes
// through a pipe, which anyone may open again as /dev/stdout. If the machine runs out of memory, the app goes first.
const OUTSIDE = `group=$1; shift; trap : TERM INT HUP
  code=$({ { (
    [ -z "$group" ] || echo 0 > "$group/cgroup.procs" || exit
    echo 1000 > /proc/self/oom_score_adj; chmod 666 /proc/self/fd/1
    exec "$@" 4>&- 9>&- 5> ${MEMORY_FILES.sandbox}
  ); echo $? >&4; } 2>&1 | cat >&2; } 4>&1)
  [ -z "$group" ] || { cat "$group/memory.events" "$group/memory.oom_control" > ${MEMORY_FILES.kills}; rmdir "$group"; } 2> /dev/null
  exit "\${code:-1}"`;
// The sandbox's first process, which reaps orphans. bash calls the limit on processes -u, and dash -p.
const INSIDE = `[ -z "$1" ] || ulimit -u "$1" 2> /dev/null || ulimit -p "$1" 2> /dev/null; shift; ulimit -c 0; "$@"; exit $?`;
/** In the job's folder, so that they are on the disk, and count towards its limit. */
const SCRATCH = { tmp: ['/tmp', '/var/tmp'], shm: ['/dev/shm'] };
const USER_NAME = 'app';

/** Older kernels count all of a user's processes against the limit, and not those of one sandbox. */
function countsProcessesApart(): boolean {
  const [major = 0, minor = 0] = release().split('.').map(Number);
  return major > 5 || (major === 5 && minor >= 14);
}

/** Runs anyone's app with the node's programs, in a sandbox of bubblewrap's. */
export class SandboxHandler implements Handler {
  readonly usesHost = true;
  readonly contains = true;
  readonly #user = sandboxUser();
  #bubblewrap: Bubblewrap | undefined;
  #hasGroups: boolean | undefined;
  /** The folders with which a sandbox has last been seen to work. */
  #tried = '';

  constructor(
    private readonly environment: () => EnvironmentSettings,
    private readonly home: string,
  ) {}

  #folders(): string[] {
    return this.environment().folders ?? [];
  }

  #secrets(): string[] {
    return [this.home, homeAt().root, process.env.WHARF_TOKEN_FILE ?? []].flat();
  }

  /** A failure is tried again, since the operator may have mended it. */
  async #probe(): Promise<Bubblewrap> {
    if (!this.#bubblewrap || 'problem' in this.#bubblewrap) this.#bubblewrap = await probeBubblewrap();
    return this.#bubblewrap;
  }

  async problem(): Promise<string | undefined> {
    const [found, folders, secrets] = [await this.#probe(), this.#folders(), this.#secrets()];
    if ('problem' in found) return `${found.problem} ${found.remedy}`;
    const wrong = folders.map((folder) => problemWithFolder(folder, secrets)).find(Boolean);
    if (wrong || folders.join(delimiter) === this.#tried) return wrong;
    const enter = 'for folder; do cd "$folder" || exit; done';
    const failure = await tryInSandbox(machineMounts(folders, secrets), found.options, [enter, 'sh', ...folders]);
    if (failure) return `Apps run as user ${this.#user.uid}, who must be able to read its folders (${failure}).`;
    this.#tried = folders.join(delimiter);
    return undefined;
  }

  enforces(): Enforcement {
    this.#hasGroups ??= canMakeGroups();
    return { ...(this.#hasGroups && { memory: 'kernel' }), ...(countsProcessesApart() && { processes: 'kernel' }) };
  }

  searchPath(): string[] {
    return searchPathWith(this.#folders());
  }

  async foldersForApp(): Promise<Folders> {
    return CONTAINED_FOLDERS;
  }

  /** The workspace around the folder is private to the node's user. */
  async grant(folder: string, access: 'read' | 'write'): Promise<void> {
    const { uid, gid, isOther } = this.#user;
    if (!isOther) return;
    if (access === 'read') return changeModes(folder, 'a+rX');
    for (const path of ['', ...readdirSync(folder, { recursive: true, encoding: 'utf8' })])
      lchownSync(join(folder, path), uid, gid);
  }

  /** The app's temporary folders, and made-up files for programs that look up their user or their host. */
  async #ownMounts({ folder }: JobRef): Promise<Mount[]> {
    const { uid, gid } = this.#user;
    const files = {
      passwd: `${USER_NAME}:x:${uid}:${gid}::${CONTAINED_FOLDERS.temp}:/bin/sh\n`,
      group: `${USER_NAME}:x:${gid}:\n`,
      hosts: `127.0.0.1 localhost ${HOST_NAME}\n::1 localhost\n`,
    };
    const mounts: Mount[] = [];
    for (const [name, targets] of Object.entries(SCRATCH)) {
      const source = join(folder, name);
      mkdirSync(source);
      await this.grant(source, 'write');
      mounts.push(...targets.map((target) => ({ kind: 'write' as const, source, target })));
    }
    for (const [name, text] of Object.entries(files)) {
      const source = join(folder, name);
      writeFileSync(source, text);
      chmodSync(source, 0o644);
      mounts.push({ kind: 'read', source, target: `/etc/${name}` });
    }
    return mounts;
  }

  async launch(job: JobRef, { command, folders, seen, recipe }: JobSpec): Promise<void> {
    const found = await this.#probe();
    if ('problem' in found) throw new WharfError('cannot-start', `${found.problem} ${found.remedy}`);
    const { memory, processes } = recipe.resources;
    const mounts: Mount[] = [
      ...(await this.#ownMounts(job)),
      ...machineMounts(this.#folders(), this.#secrets()),
      ...(Object.keys(seen) as (keyof Folders)[]).map(
        (name): Mount => ({ kind: name === 'input' ? 'read' : 'write', source: folders[name], target: seen[name] }),
      ),
    ];
    const variables = {
      ...{ PATH: this.searchPath().join(delimiter), LANG: 'C.UTF-8', USER: USER_NAME, LOGNAME: USER_NAME },
      ...appVariables(seen, recipe),
    };
    const options = [
      ...[...found.options, '--info-fd', '5', '--chdir', seen.working],
      ...Object.entries(variables).flatMap((pair) => ['--setenv', ...pair]),
    ];
    // One more, for the sandbox's first process.
    const most = processes && countsProcessesApart() ? `${processes + 1}` : '';
    const sandbox = inSandbox(mounts, options, ['/bin/sh', '-c', INSIDE, 'sh', most, ...command]);
    // So that not even the fastest writer fills the disk between two looks.
    const sizes = [largestFile(recipe.resources) ?? [], (await roomForOneFile(job.folder)) ?? []].flat();
    const group = (memory && limitMemory(job, memory)) || '';
    await startProcess(job, sizes.length > 0 ? Math.min(...sizes) : undefined, {
      command: ['/bin/sh', '-c', OUTSIDE, 'sh', group, ...sandbox],
      env: hostVariables(),
      cwd: job.folder,
      sealed: true,
    });
  }

  endOf = endOfProcess;

  async inspect(job: JobRef): Promise<JobState> {
    const state = await inspectProcess(job);
    if (!isOutOfMemory(job, state === 'running')) return state;
    return { ...(typeof state === 'object' && state), fault: 'out-of-memory' };
  }

  async stop(job: JobRef): Promise<void> {
    await stopProcess(job, { atOnce: true });
    releaseMemory(job);
    for (const name of Object.keys(SCRATCH)) await removeTree(join(job.folder, name));
  }
}
