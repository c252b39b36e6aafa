import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { readFile, rename, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Home } from '../../core/settings/home.js';
import { messageOf, WharfError } from '../../lib/errors.js';
import { unlessMissing } from '../../lib/files/files.js';
import { type Launch, TrackedProcess } from '../../lib/processes/tracked-process.js';
import { say } from '../output.js';

export type ChildName = 'postgres' | 'temporal' | 'api' | 'worker' | 'node';

export interface ChildSpec {
  name: ChildName;
  /** Runs before each start, when nothing of an earlier one is alive. `failures` counts the starts that have just failed. */
  prepare(failures: number): Promise<Pick<Launch, 'command' | 'env' | 'ipc'>>;
  /** Rejects while the child is not ready. Without it, the child says so on its message channel. */
  probe?(): Promise<unknown>;
}

const STOP_GRACE_MS = 15_000;
const FIRST_START_TRIES = 3;
const ROTATE_LOG_BYTES = 64 * 1024 * 1024;

/** Ends a child, also one that a killed supervisor left behind. For PostgreSQL, SIGINT is the fast and clean way. */
export async function stopChild(home: Home, name: ChildName): Promise<void> {
  if (await processOf(home, name).stop('SIGINT', STOP_GRACE_MS)) return;
  throw new WharfError(
    'cannot-start',
    `A ${name} process of ${home.root} will not end. End it by hand, then try again.`,
  );
}

function processOf(home: Home, name: ChildName): TrackedProcess {
  return new TrackedProcess(join(home.run, `${name}.pid`));
}

/** A process of `wharf up`, started again whenever it dies. */
export class Child {
  readonly #logFile: string;
  #supervising: Promise<void> = Promise.resolve();

  constructor(
    private readonly home: Home,
    private readonly spec: ChildSpec,
    private readonly stopping: AbortSignal,
  ) {
    this.#logFile = join(home.logs, `${spec.name}.log`);
  }

  /** Resolves when the child is first ready. */
  start(): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#supervising = this.#supervise(resolve).catch(reject);
    });
  }

  /** Call once `stopping` has aborted. */
  async stop(): Promise<void> {
    await this.#supervising;
    await stopChild(this.home, this.spec.name);
  }

  async #supervise(onReady: () => void): Promise<void> {
    const { name } = this.spec;
    let hasBeenReady = false;
    for (let failures = 0; ; ) {
      try {
        const child = await this.#launch(failures);
        await this.#untilReady(child);
        [hasBeenReady, failures] = [true, 0];
        onReady();
        if (isRunning(child)) await once(child, 'exit', { signal: this.stopping });
        say(`The ${name} process ended (${child.signalCode ?? `exit code ${child.exitCode}`}), and is started again.`);
      } catch (error) {
        this.stopping.throwIfAborted();
        if (++failures >= FIRST_START_TRIES && !hasBeenReady) throw error;
        if (hasBeenReady) say(messageOf(error));
      }
      await sleep(Math.min(250 * 2 ** failures, 15_000), undefined, { signal: this.stopping });
    }
  }

  async #launch(failures: number): Promise<ChildProcess> {
    const { home, spec } = this;
    await stopChild(home, spec.name);
    const logSize = (await unlessMissing(stat(this.#logFile)))?.size ?? 0;
    if (logSize > ROTATE_LOG_BYTES) await rename(this.#logFile, `${this.#logFile}.1`);
    const launch = await spec.prepare(failures);
    this.stopping.throwIfAborted();
    const child = processOf(home, spec.name).start({ ...launch, cwd: home.root, logFile: this.#logFile });
    if (!child) throw new WharfError('cannot-start', `An earlier ${spec.name} process is still running.`);
    await once(child, 'spawn');
    return child;
  }

  async #untilReady(child: ChildProcess): Promise<void> {
    let announced = false;
    child.once('message', () => {
      announced = true;
    });
    const isReady = async (): Promise<boolean> =>
      this.spec.probe?.().then(
        () => true,
        () => false,
      ) ?? announced;
    while (!(await isReady())) {
      if (!isRunning(child)) {
        const lastLines = (await readFile(this.#logFile, 'utf8')).trimEnd().split('\n').slice(-15).join('\n');
        throw new WharfError(
          'cannot-start',
          `The ${this.spec.name} process did not start. ${this.#logFile} ends:\n${lastLines}`,
        );
      }
      await sleep(50, undefined, { signal: this.stopping });
    }
  }
}

function isRunning(child: ChildProcess): boolean {
  return child.exitCode === null && child.signalCode === null;
}
