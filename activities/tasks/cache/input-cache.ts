import { join } from 'node:path';
import type { Logger } from 'pino';
import { Pacer } from '../../../lib/async/pacer.js';
import { tracked } from '../../../lib/async/progress.js';
import { removeTree } from '../../../lib/files/files.js';
import type { BatchFile } from '../../../model/objects/trees.js';
import type { Origin } from '../../../model/tasks/input-cache.js';
import type { NodeContext } from '../node-context.js';
import { allowanceOn, diskOf, readCacheLimit } from './allowance.js';
import { CachedFiles, weightOf } from './cached-files.js';
import { handOut, type Order } from './hand-out.js';
import { Origins } from './origins.js';
import { takeIn } from './take-in.js';

/** No task has such a name, and no environment's folder. */
const FOLDER = '..cache';
/** Finding the oldest files takes a look at all, so more go than have to. */
const SHRINK_TO = 0.9;

/** Files that a task is about to fetch. */
export interface Delivery {
  origin: Origin;
  /** The folder in which they get their paths. */
  root: string;
  bytes: number;
  files(): AsyncIterable<BatchFile[]>;
  mayLink: boolean;
  signal: AbortSignal;
}

/** The inputs that one node keeps, by digest. Whatever goes wrong with it, the task goes on as if there were none. */
export class InputCache {
  readonly files: CachedFiles;
  readonly origins: Origins;
  readonly #limit = readCacheLimit();
  readonly #incoming: string;
  #lastChore: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly workspaces: string,
    private readonly log: Logger,
  ) {
    const root = join(workspaces, FOLDER);
    this.files = new CachedFiles(join(root, 'files'));
    this.origins = new Origins(join(root, 'origins'), this.files);
    this.#incoming = join(root, 'incoming');
    void this.inTurn(async () => {
      await removeTree(this.isOn ? this.#incoming : root);
      await this.#shrinkTo(Number.POSITIVE_INFINITY);
    }).catch(this.#warn);
  }

  get isOn(): boolean {
    return this.#limit !== 0;
  }

  readonly #warn = (error: unknown): void => this.log.warn({ err: error }, 'Could not use the cache of inputs');

  /** For work that removes files or lists, one at a time. */
  inTurn<T>(chore: () => Promise<T>): Promise<T> {
    const turn = this.#lastChore.then(chore);
    this.#lastChore = turn.catch(() => undefined);
    return tracked(turn);
  }

  #allowance(wanted = 0): number {
    return allowanceOn(diskOf(this.workspaces), this.files.held, wanted, this.#limit);
  }

  couldHold(bytes: number): boolean {
    return bytes <= this.#allowance();
  }

  async #shrinkTo(bytes: number): Promise<void> {
    await this.files.shrinkTo(bytes);
    await this.origins.prune();
  }

  /** Leaves room on the disk for `wanted` bytes of others, and within the allowance for `coming` of its own. */
  makeRoom(wanted: number, coming = 0): Promise<void> {
    return this.inTurn(async () => {
      const most = Math.max(0, this.#allowance(wanted) - coming);
      if (this.files.held > most) await this.#shrinkTo(most * SHRINK_TO);
    }).catch(this.#warn);
  }

  /** Call it only for a file that the server has listed for the task. False if that has to be fetched. */
  async place(order: Order): Promise<boolean> {
    const onFault = (error?: unknown): void => this.log.warn({ err: error }, 'A cached input is fetched again');
    return (
      this.isOn &&
      handOut(this.files, order, onFault).catch((error) => {
        order.signal.throwIfAborted();
        this.#warn(error);
        return false;
      })
    );
  }

  /** Runs `fetch`, and keeps of its files what there is room for. */
  async keepFetched(delivery: Delivery, fetch: () => Promise<void>): Promise<void> {
    if (!this.isOn || delivery.bytes === 0) return fetch();
    await this.makeRoom(delivery.bytes);
    const list = await this.origins.open(delivery.origin, digestsOf(delivery)).catch(this.#warn);
    if (!list) return fetch();
    try {
      await fetch();
      await this.#keep(delivery, () => this.origins.isOpen(list)).catch((error) => {
        delivery.signal.throwIfAborted();
        this.#warn(error);
      });
    } finally {
      this.origins.close(list);
      void this.inTurn(() => this.origins.removeIfVoid(list)).catch(this.#warn);
    }
  }

  async #keep(delivery: Delivery, isWanted: () => boolean): Promise<void> {
    const { root, mayLink, signal } = delivery;
    const { files } = this;
    files.makeFolder();
    // Nothing is to be dropped for a file that would not fit anyway.
    const [most, pacer] = [this.#allowance(), new Pacer(signal)];
    let coming = 0;
    for await (const page of delivery.files())
      for (const { size } of page) if (coming + weightOf(size) <= most) coming += weightOf(size);
    await this.makeRoom(0, coming);
    const intake = { files, incoming: this.#incoming, mayLink, isWanted };
    for await (const page of delivery.files()) {
      for (const file of page) {
        if (!isWanted()) return;
        if (files.held + weightOf(file.size) <= most) await takeIn(intake, `${root}/${file.path}`, file);
        await pacer.step();
      }
    }
  }
}

async function* digestsOf({ files }: Delivery): AsyncGenerator<string[]> {
  for await (const page of files()) yield page.map(({ sha256 }) => sha256);
}

const caches = new Map<string, InputCache>();

/** One for each folder of workspaces, which a node has to itself. */
export function inputCacheOf({ workspaces, log }: Pick<NodeContext, 'workspaces' | 'log'>): InputCache {
  const cache = caches.get(workspaces) ?? new InputCache(workspaces, log);
  caches.set(workspaces, cache);
  return cache;
}
