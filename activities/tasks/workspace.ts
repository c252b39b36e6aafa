import { createHash } from 'node:crypto';
import { existsSync, lstatSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { lstat, mkdir, rename, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir, uptime, userInfo } from 'node:os';
import { join } from 'node:path';
import { Pacer } from '../../lib/async/pacer.js';
import { systemCode, WharfError } from '../../lib/errors.js';
import { readTextIfPresent, removeTree } from '../../lib/files/files.js';
import type { Trash } from './trash.js';

const FOLDERS = { input: 'data_in', output: 'data_out', working: 'working', temp: 'temp' } as const;
export type Folders = Record<keyof typeof FOLDERS, string>;

/** The folders that the node fills. */
type Filled = 'input' | 'working';

interface Mark {
  boot: string;
  fingerprint: string;
  command?: string[];
}

export function isSafeInShell(path: string): boolean {
  return /^[\w/.+-]+$/.test(path);
}

function foldersIn(root: string): Folders {
  const { input, output, working, temp } = FOLDERS;
  return { input: join(root, input), output: join(root, output), working: join(root, working), temp: join(root, temp) };
}

function aliasFolder(): string {
  return join(isSafeInShell(tmpdir()) ? tmpdir() : '/tmp', `datawharf-${process.getuid?.() ?? userInfo().uid}`);
}

let boot: string | undefined;

async function bootId(): Promise<string> {
  const bootHour = (): string => String(Math.round((Date.now() / 1000 - uptime()) / 3600));
  boot ??= (await readTextIfPresent('/proc/sys/kernel/random/boot_id')) ?? bootHour();
  return boot;
}

/** Any change to an entry moves its ctime, which a program cannot set back. */
async function fingerprintOfFolder(folder: string, signal?: AbortSignal): Promise<string> {
  const pacer = new Pacer(signal);
  const hash = createHash('sha256');
  const pending = [folder];
  for (let path = pending.pop(); path !== undefined; path = pending.pop()) {
    const stats = lstatSync(path, { bigint: true });
    hash.update(`${path}\0${stats.size} ${stats.ctimeNs}\0`);
    if (stats.isDirectory()) for (const name of readdirSync(path).sort()) pending.push(`${path}/${name}`);
    await pacer.step();
  }
  return hash.digest('hex');
}

/** A task's folder on its node. */
export class Workspace {
  readonly root: string;
  readonly folders: Folders;
  /** Holds a folder for each start of run.sh. */
  readonly jobs: string;
  /** Set where folders are emptied many times a second. */
  trash: Trash | undefined;
  readonly #alias: string | undefined;

  constructor(
    workspaces: string,
    readonly taskId: string,
    private readonly signal?: AbortSignal,
  ) {
    if (!/^\w+$/.test(taskId)) throw new WharfError('invalid-request', 'That is not the id of a task.');
    this.root = join(workspaces, taskId);
    this.folders = foldersIn(this.root);
    this.jobs = join(this.root, '.jobs');
    this.#alias = isSafeInShell(this.root) ? undefined : join(aliasFolder(), taskId);
  }

  async empty(name: keyof Folders): Promise<void> {
    mkdirSync(this.root, { recursive: true, mode: 0o700 });
    if (existsSync(this.#markFile(name))) await rm(this.#markFile(name));
    await (this.trash ? this.trash.add(this.folders[name]) : removeTree(this.folders[name]));
    mkdirSync(this.folders[name]);
  }

  #markFile(name: keyof Folders): string {
    return join(this.root, `.${name}.json`);
  }

  async markFilled(name: Filled, command?: string[]): Promise<void> {
    const mark: Mark = {
      boot: await bootId(),
      fingerprint: await fingerprintOfFolder(this.folders[name], this.signal),
      command,
    };
    await writeFile(`${this.#markFile(name)}.new`, JSON.stringify(mark));
    await rename(`${this.#markFile(name)}.new`, this.#markFile(name));
  }

  /** Nothing in a workspace is synced, so no mark counts after the machine has restarted. */
  async markOf(name: Filled): Promise<Mark | undefined> {
    const file = this.#markFile(name);
    const text = existsSync(file) ? readFileSync(file, 'utf8') : undefined;
    return text?.startsWith(`{"boot":${JSON.stringify(await bootId())}`) ? JSON.parse(text) : undefined;
  }

  async isIntact(): Promise<boolean> {
    return Boolean((await this.markOf('working')) && (await this.markOf('input')));
  }

  /** Whether a folder is exactly as the node left it. */
  async isPristine(name: Filled): Promise<boolean> {
    const mark = await this.markOf(name);
    if (!mark) return false;
    const now = await fingerprintOfFolder(this.folders[name], this.signal).catch(() => this.signal?.throwIfAborted());
    return mark.fingerprint === now;
  }

  /** Removes all that an app has written. What the node had filled and the app has changed is fetched again for a retry. */
  async removeWritten(mayWriteInput: boolean): Promise<void> {
    const clear = async (name: keyof Folders): Promise<void> => {
      await rm(this.#markFile(name), { force: true });
      await removeTree(this.folders[name]);
      await mkdir(this.folders[name]);
    };
    await Promise.all([clear('output'), clear('temp')]);
    if (!(await this.isPristine('working'))) await clear('working');
    if (mayWriteInput && !(await this.isPristine('input'))) await clear('input');
  }

  /** Scripts use the folders unquoted, so a path with a space is reached through a link. */
  async shellSafeFolders(): Promise<Folders> {
    if (!this.#alias) return this.folders;
    const parent = aliasFolder();
    await mkdir(parent, { recursive: true, mode: 0o700 });
    const stats = await lstat(parent);
    if (!stats.isDirectory() || stats.uid !== process.getuid?.() || (stats.mode & 0o022) !== 0) {
      throw new WharfError('cannot-start', `${parent} is not this user's private folder. Remove it, or set TMPDIR.`);
    }
    await symlink(this.root, this.#alias).catch((error) => {
      if (systemCode(error) !== 'EEXIST') throw error;
    });
    return foldersIn(this.#alias);
  }

  async remove(): Promise<void> {
    if (this.#alias) await rm(this.#alias, { force: true });
    await removeTree(this.root);
  }
}
