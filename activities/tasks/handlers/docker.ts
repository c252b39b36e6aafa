import { chmod, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import Docker from 'dockerode';
import { messageOf, WharfError } from '../../../lib/errors.js';
import { changeModes } from '../../../lib/files/files.js';
import { CONTAINER_LIMITS, type EnvironmentSettings } from '../../../model/tasks/environments.js';
import { appVariables } from '../launch-command.js';
import type { Folders } from '../workspace.js';
import {
  type Handler,
  JOB_FILES,
  type JobRef,
  type JobSpec,
  type JobState,
  largestFile,
  markOf,
  CONTAINED_FOLDERS as SEEN,
} from './handler.js';

/** Mounted as a single file, so that the app can add to it but not put a link in its place. */
const LOG = '/wharf/log';
const NOBODY = '65534:65534';
const KILLED = 137;
/** Docker can miss that the kernel killed for lack of memory if the container is gone at once. */
const WRAPPER = `"$@" >> ${LOG} 2>&1; code=$?; [ $code != ${KILLED} ] || sleep 1; exit $code`;

/** Undefined where Docker answers with one of the statuses. */
async function unless<T>(statuses: number[], request: Promise<T>): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    const status = error instanceof Error && 'statusCode' in error && Number(error.statusCode);
    if (status && statuses.includes(status)) return undefined;
    const reason = messageOf(error)
      .replace(/^\(HTTP code \d+\) [\w ]+ - /, '')
      .trim();
    if (status === 400) throw new WharfError('cannot-start', `Docker refuses the container: ${reason}`);
    throw new WharfError('unavailable', `Docker ${status ? 'has failed' : 'does not answer'}: ${reason}`, {
      cause: error,
    });
  }
}

function missingImage(image: string): WharfError {
  return new WharfError(
    'image-missing',
    `The node does not have the image ${image}. Its operator can fetch it with "docker pull".`,
  );
}

/** Runs an app in a container of its image. The daemon is the one that DOCKER_HOST names, and must be on this machine. */
export class DockerHandler implements Handler {
  readonly usesHost = false;
  readonly contains = true;
  readonly #docker = new Docker({ timeout: 60_000 });
  #root: string | undefined;

  constructor(private readonly environment: () => EnvironmentSettings) {}

  /** A container's writable layer, which has its /tmp. */
  readonly elsewhere = {
    folder: async (): Promise<string> => (this.#root ??= String((await this.#docker.info()).DockerRootDir)),
    bytes: async ({ name }: JobRef): Promise<number> => {
      const found = await unless(
        [404],
        this.#docker.listContainers({ all: true, size: true, filters: { name: [`^/?${name}$`] } }),
      );
      return found?.[0] && 'SizeRw' in found[0] ? Number(found[0].SizeRw) : 0;
    },
  };

  problem(): Promise<string | undefined> {
    return unless([], this.#docker.ping()).then(() => undefined, messageOf);
  }

  async foldersForApp(): Promise<Folders> {
    return SEEN;
  }

  async identifyImage(image: string): Promise<string> {
    const found = await unless([400, 404], this.#docker.getImage(image).inspect());
    if (!found) throw missingImage(image);
    return found.Id;
  }

  /** The workspace around the folder is private to the node's user. */
  grant(folder: string, access: 'read' | 'write'): Promise<void> {
    return changeModes(folder, access === 'read' ? 'a+rX' : 'a+rwX');
  }

  #user(): string {
    const uid = process.getuid?.();
    return this.environment().user ?? (uid ? `${uid}:${process.getgid?.()}` : NOBODY);
  }

  async launch(job: JobRef, { command, folders, recipe }: JobSpec): Promise<void> {
    const { imageId = '', resources } = recipe;
    const log = join(job.folder, JOB_FILES.log);
    await writeFile(log, '');
    await chmod(log, 0o666);
    const { cpus, memory, processes } = { ...CONTAINER_LIMITS, ...resources };
    const fileSize = largestFile(resources);
    const mounts = (Object.keys(SEEN) as (keyof Folders)[]).map((name) => ({
      Source: folders[name],
      Target: SEEN[name],
      ReadOnly: name === 'input',
    }));
    const creating = this.#docker.createContainer({
      name: job.name,
      Image: imageId,
      Entrypoint: ['/bin/sh', '-c', WRAPPER, 'sh'],
      Cmd: command,
      Env: [markOf(job), ...Object.entries(appVariables(SEEN, recipe)).map((pair) => pair.join('='))],
      WorkingDir: SEEN.working,
      User: this.#user(),
      Healthcheck: { Test: ['NONE'] },
      HostConfig: {
        Mounts: [...mounts, { Source: log, Target: LOG }].map((mount) => ({ Type: 'bind' as const, ...mount })),
        NetworkMode: this.environment().network ? 'default' : 'none',
        CapDrop: ['ALL'],
        SecurityOpt: ['no-new-privileges'],
        NanoCpus: Math.round(cpus * 1e9),
        Memory: memory,
        MemorySwap: memory,
        PidsLimit: processes,
        Ulimits: fileSize ? [{ Name: 'fsize', Soft: fileSize, Hard: fileSize }] : undefined,
        LogConfig: { Type: 'none', Config: {} },
      },
    });
    if (!(await unless([404], creating))) throw missingImage(imageId);
  }

  /** It also starts a container that has only been created, which is safe to repeat. Starting an exited one would not be. */
  async inspect(job: JobRef): Promise<JobState> {
    const container = this.#docker.getContainer(job.name);
    const read = async (): Promise<Docker.ContainerInspectInfo['State'] | undefined> =>
      (await unless([404], container.inspect()))?.State;
    let state = await read();
    if (state?.Status === 'created') {
      if (state.Error)
        throw new WharfError(
          'app-failed',
          `The container could not be started. Does its image have /bin/sh? ${state.Error}`,
        );
      await writeFile(join(job.folder, JOB_FILES.started), '');
      // A failure is in the container's state at the next look.
      await unless([304, 400, 404], container.start());
      return 'running';
    }
    if (state && state.Status !== 'exited' && state.Status !== 'dead') return 'running';
    if (state?.ExitCode === KILLED && !state.OOMKilled) {
      // Docker can learn of the exit before it learns of the reason.
      await sleep(500);
      state = await read();
    }
    if (!state) return 'lost';
    return state.OOMKilled ? { fault: 'out-of-memory', exitCode: state.ExitCode } : { exitCode: state.ExitCode };
  }

  async stop({ name }: JobRef): Promise<void> {
    await unless([404], this.#docker.getContainer(name).remove({ force: true, v: true }));
  }
}
