import { type ChildProcess, type StdioOptions, spawn } from 'node:child_process';
import { closeSync, existsSync, ftruncateSync, openSync, readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { systemCode } from '../errors.js';
import { tryLockFile } from '../files/file-lock.js';
import { readKernelFile } from './kernel-files.js';

export interface Launch {
  command: string[];
  env: NodeJS.ProcessEnv;
  cwd: string;
  /** Receives stdout and stderr. */
  logFile: string;
  /** Opens a message channel to a Node.js child. */
  ipc?: boolean;
  /** Gives it /dev/null in place of any descriptor that this process would pass on unasked. */
  sealed?: boolean;
}

const CLOSE_ON_EXEC = 0o2000000;
let covers: (number | 'ignore')[] | undefined;

/** Of the descriptors that Node.js has inherited, it hides only the low ones from its children. */
function coversFrom(first: number): (number | 'ignore')[] {
  if (!covers) {
    const flagsOf = (descriptor: number): string | undefined =>
      /^flags:\s+(\d+)/m.exec(readKernelFile(`/proc/self/fdinfo/${descriptor}`))?.[1];
    const inherited = readdirSync('/proc/self/fd')
      .map(Number)
      .filter((descriptor) => !(Number.parseInt(flagsOf(descriptor) ?? '2000000', 8) & CLOSE_ON_EXEC));
    const nothing = openSync('/dev/null', 'r');
    covers = Array.from({ length: Math.max(0, ...inherited) + 1 }, (_, index) =>
      inherited.includes(index) ? nothing : 'ignore',
    );
  }
  return covers.slice(first);
}

/**
 * A process that can be found again after its parent was killed. It inherits a locked file and writes its id
 * there. The lock lasts as long as it or any descendant lives, so a reused id is never mistaken for it.
 */
export class TrackedProcess {
  constructor(private readonly lockFile: string) {}

  /** Starts the process in a group of its own. Undefined if it runs already. */
  start({ command, env, cwd, logFile, ipc, sealed }: Launch): ChildProcess | undefined {
    const lock = tryLockFile(this.lockFile);
    if (lock === undefined) return undefined;
    let log: number | undefined;
    try {
      log = openSync(logFile, 'a');
      ftruncateSync(lock);
      const stdio: StdioOptions = ['ignore', log, log, lock, ...(ipc ? (['ipc'] as const) : [])];
      if (sealed) stdio.push(...coversFrom(stdio.length));
      // Descriptor 9, because shell scripts commonly reopen the low ones.
      return spawn('/bin/sh', ['-c', 'echo $$ >&3 && exec "$@" 9>&3 3>&-', 'sh', ...command], {
        cwd,
        env,
        detached: true,
        stdio,
      });
    } finally {
      closeSync(lock);
      if (log !== undefined) closeSync(log);
    }
  }

  isAlive(): boolean {
    if (!existsSync(this.lockFile)) return false;
    const lock = tryLockFile(this.lockFile);
    if (lock !== undefined) closeSync(lock);
    return lock === undefined;
  }

  /** Asks its group to end, then kills it. False if something that left the group still lives. */
  async stop(signal: NodeJS.Signals, graceMs: number): Promise<boolean> {
    return (
      (await this.signalGroupAndWait(signal, graceMs)) || this.signalGroupAndWait('SIGKILL', Math.max(graceMs, 1000))
    );
  }

  async signalGroupAndWait(signal: NodeJS.Signals, waitMs: number): Promise<boolean> {
    const deadline = Date.now() + waitMs;
    let sent = false;
    while (this.isAlive()) {
      if (Date.now() > deadline) return false;
      if (!sent) sent = this.#signalGroup(signal);
      await sleep(20);
    }
    return true;
  }

  #signalGroup(signal: NodeJS.Signals): boolean {
    const pid = Number.parseInt(readFileSync(this.lockFile, 'utf8'), 10);
    if (!(pid > 1)) return false;
    try {
      process.kill(-pid, signal);
    } catch (error) {
      if (systemCode(error) !== 'ESRCH') throw error;
    }
    return true;
  }
}
