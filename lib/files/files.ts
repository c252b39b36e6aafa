import { execFile } from 'node:child_process';
import {
  copyFile,
  type FileHandle,
  link,
  lstat,
  mkdir,
  open,
  opendir,
  readFile,
  rename,
  rm,
  rmdir,
  stat,
  unlink,
} from 'node:fs/promises';
import { dirname } from 'node:path';
import { promisify } from 'node:util';
import pMap from 'p-map';
import { awaitedLater } from '../async/batches.js';
import { changeIn, tracked } from '../async/progress.js';
import { systemCode } from '../errors.js';
import { newId } from '../ids.js';
import { flushing } from './flushing.js';

/** Only Linux tells whether a process gets on. Elsewhere it is trusted to. */
function run(program: string, args: string[]): Promise<unknown> {
  const running = promisify(execFile)(program, args);
  const isBusy = changeIn(() => readFile(`/proc/${running.child.pid}/stat`, 'utf8'));
  return tracked(running, process.platform === 'linux' ? isBusy : undefined);
}

/** Undefined where the file that `work` needs does not exist. */
export async function unlessMissing<T>(work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (systemCode(error) === 'ENOENT') return undefined;
    throw error;
  }
}

export async function exists(path: string): Promise<boolean> {
  return (await unlessMissing(stat(path))) !== undefined;
}

export function readTextIfPresent(path: string): Promise<string | undefined> {
  return unlessMissing(readFile(path, 'utf8'));
}

export async function withFile<T>(
  path: string | Buffer,
  flags: string | number,
  use: (file: FileHandle) => Promise<T>,
  mode?: number,
): Promise<T> {
  const file = await open(path, flags, mode);
  try {
    return await use(file);
  } finally {
    await file.close();
  }
}

export function syncPath(path: string): Promise<void> {
  return withFile(path, 'r', (file) => flushing(file.sync()));
}

export async function syncFileSystem(path: string): Promise<void> {
  await flushing(run('sync', process.platform === 'linux' ? ['-f', path] : []));
}

/** Changes the modes of a whole tree, given as chmod takes them. It follows no links within. */
export async function changeModes(path: string, modes: string): Promise<void> {
  await run('chmod', ['-R', modes, path]);
}

/** Gives a whole tree to a Unix group. It follows no links. */
export async function changeGroup(path: string, gid: number): Promise<void> {
  await run('chgrp', ['-RhP', String(gid), path]);
}

const FILES_WORTH_SYNCFS = 200;

/** Makes files and folders durable. For many, one sync of their file system is several times quicker. */
export class SyncList {
  #paths: string[] | undefined = [];
  #begun: Promise<void> | undefined;

  constructor(private readonly folder: string) {}

  add(path: string): void {
    this.#paths?.push(path);
    // Only Linux has a sync of one file system that waits and reports errors.
    if (this.#paths?.length === FILES_WORTH_SYNCFS && process.platform === 'linux') this.#paths = undefined;
  }

  /** Starts on many files early, which leaves less for `sync` to wait for. */
  begin(): void {
    if (!this.#paths) this.#begun ??= awaitedLater(syncFileSystem(this.folder));
  }

  async sync(): Promise<void> {
    // The system reports a failed write only once, and that may have been there.
    await this.#begun;
    if (this.#paths) await pMap(this.#paths, syncPath, { concurrency: 8 });
    else await syncFileSystem(this.folder);
  }
}

/** Makes a folder, and syncs each folder above it up to `root`, whoever made them. */
export async function makeFolderDurably(folder: string, root: string): Promise<void> {
  await mkdir(folder, { recursive: true });
  for (let child = folder; child.length > root.length; child = dirname(child)) await syncPath(dirname(child));
}

/** Replaces a file so that a crash leaves the old content or the new. */
export async function writeFileDurably(
  path: string,
  content: string | Uint8Array,
  { mode, scratch = dirname(path) }: { mode?: number; scratch?: string } = {},
): Promise<void> {
  const temporary = `${scratch}/.${newId()}.tmp`;
  try {
    const write = async (file: FileHandle): Promise<void> => {
      await file.writeFile(content);
      await file.sync();
    };
    await withFile(temporary, 'wx', write, mode);
    await rename(temporary, path);
  } catch (error) {
    await rm(temporary, { force: true });
    throw error;
  }
  await syncPath(dirname(path));
}

/** Starting rm(1) from a large process costs as much as removing this many entries here. */
const ENTRIES_WORTH_RM = 100;

/** False if it has given up, with some of the tree left. */
async function removeSmallTree(path: string, budget = { entries: ENTRIES_WORTH_RM }): Promise<boolean> {
  const failure = await unlink(path).catch(systemCode);
  if (!failure || failure === 'ENOENT') return true;
  if (!(await lstat(path)).isDirectory()) return false;
  for await (const { name } of await opendir(path)) {
    if (--budget.entries < 0 || !(await removeSmallTree(`${path}/${name}`, budget))) return false;
  }
  await rmdir(path);
  return true;
}

export async function removeTree(path: string): Promise<void> {
  if (await removeSmallTree(path).catch(() => false)) return;
  // rm(1) is far quicker on large trees than fs.rm, which also holds every name in memory.
  const remove = (): Promise<unknown> => run('rm', ['-rf', '--', path]);
  await remove().catch(async () => {
    // Apps leave read-only folders behind.
    await changeModes(path, 'u+rwX').catch(() => undefined);
    await remove();
  });
}

/** A second name for a file that is not to change, or a durable copy where the file system has no links. */
export async function linkOrCopy(source: string, target: string): Promise<void> {
  try {
    await link(source, target);
  } catch (error) {
    if (systemCode(error) === 'EEXIST') return;
    await copyFile(source, target);
    await syncPath(target);
  }
}
