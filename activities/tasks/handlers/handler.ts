import { constants } from 'node:os';
import { join } from 'node:path';
import { readTextIfPresent } from '../../../lib/files/files.js';
import type { Recipe, Resources } from '../../../model/operations/recipes.js';
import type { Enforcement } from '../../../model/tasks/environments.js';
import type { Folders, Workspace } from '../workspace.js';

// What the handlers of all environments have to provide.

export interface JobRef {
  /** Unique for all time, and usable as the name of a container or a cluster job. */
  name: string;
  /** The node's own, out of a contained app's reach. */
  folder: string;
}

/** Files in a job's folder. The job makes `started` when run.sh starts, and appends all output to `log`. */
export const JOB_FILES = { log: 'log', started: 'started', exit: 'exit' } as const;

/** Holds the job's name. Every process of it inherits this variable, unless it is started with a cleared environment. */
export const JOB_MARK = 'WHARF_JOB';

/** Where an app that is contained finds its folders. */
export const CONTAINED_FOLDERS: Folders = {
  input: '/wharf/data_in',
  output: '/wharf/data_out',
  working: '/wharf/working',
  temp: '/wharf/temp',
};

export type JobPlan = Pick<Recipe, 'arguments' | 'settings' | 'resources' | 'imageId'>;

export interface JobSpec {
  command: string[];
  /** On the node. */
  folders: Folders;
  /** As the app sees them. */
  seen: Folders;
  recipe: JobPlan;
}

/** A job has written more than its limit, or so much that the disk would have filled. */
export const OVERFLOWS = ['out-of-disk', 'filling-disk'] as const;
export type Overflow = (typeof OVERFLOWS)[number];

export type Ending = { exitCode: number } | { fault: 'timed-out' | 'out-of-memory' | Overflow; exitCode?: number };

/** `lost` is a job that is gone without a sign of how it ended. */
export type JobState = Ending | 'running' | 'lost';

export interface Handler {
  /** Whether the app finds the node's own programs. */
  usesHost: boolean;
  /** Whether the app sees nothing of the node but its own folders, at other paths, and cannot write to its inputs. */
  contains: boolean;
  /** Why this node cannot run jobs, if so. */
  problem(): Promise<string | undefined>;
  /** What it can hold a job to on this machine, beyond what it can on any. */
  enforces?(): Enforcement;
  /** The folders in which an app looks for programs, if not the node's own. */
  searchPath?(): string[];
  foldersForApp(workspace: Workspace): Promise<Folders>;
  /** The id that an image has on this node. */
  identifyImage?(image: string): Promise<string>;
  /** Lets the app's user at a folder that the node has filled. */
  grant?(folder: string, access: 'read' | 'write'): Promise<void>;
  launch(job: JobRef, spec: JobSpec): Promise<void>;
  /** Where it can tell, so that a short job need not be looked at again and again. */
  endOf?(job: JobRef): Promise<unknown> | undefined;
  /** It must also work in a node that was started after the job. */
  inspect(job: JobRef): Promise<JobState>;
  /** Ends all of the job's processes, and keeps it from ever starting. It may be called any number of times. */
  stop(job: JobRef, manner?: { atOnce: boolean }): Promise<void>;
  /** Where a job can write outside its workspace: a folder on that disk, and how much it has there. */
  elsewhere?: { folder(): Promise<string>; bytes(job: JobRef): Promise<number> };
}

export function markOf({ name }: JobRef): string {
  return `${JOB_MARK}=${name}`;
}

/**
 * The kernel stops one file this far beyond the limit on disk, so the node ends the job first. At the limit itself, a script
 * that ignores the error and removes the file would succeed with a wrong result.
 */
const FILE_MARGIN = 1024 ** 3;
/** Of a program that the kernel has stopped for that. */
export const FILE_TOO_LARGE = 128 + constants.signals.SIGXFSZ;

export function largestFile({ disk }: Resources): number | undefined {
  return disk && disk + FILE_MARGIN;
}

/** For a shell, which counts in blocks. */
export function limitFileSize(bytes: number | undefined): string {
  return bytes ? `ulimit -f ${Math.ceil(bytes / 512)} 2> /dev/null` : ':';
}

/** Undefined until the job has written it whole. */
export async function recordedExit({ folder }: JobRef): Promise<{ exitCode: number } | undefined> {
  const text = await readTextIfPresent(join(folder, JOB_FILES.exit));
  return text?.endsWith('\n') ? { exitCode: Number(text) } : undefined;
}
