import { lstatSync, mkdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { removeTree } from '../../lib/files/files.js';
import { newId } from '../../lib/ids.js';

const GATHER_MS = 500;

/** Removes folders in the background, many at a time. On some disks, removing one takes longer than a small item's app. */
export class Trash {
  #bin: string | undefined;
  #count = 0;
  /** Each bin is removed after the one before. Whatever resists goes with the workspace. */
  #emptied: Promise<unknown> = Promise.resolve();
  readonly #hurry = new AbortController();

  constructor(private readonly root: string) {}

  /** The path is free when this returns. */
  async add(path: string): Promise<void> {
    if (!lstatSync(path, { throwIfNoEntry: false })) return;
    try {
      renameSync(path, join(this.#bin ?? this.#newBin(), `${this.#count++}`));
    } catch {
      // An app may have made it read-only.
      await removeTree(path);
    }
  }

  #newBin(): string {
    const bin = join(this.root, `.trash-${newId(6)}`);
    mkdirSync(bin);
    this.#bin = bin;
    this.#emptied = this.#emptied.then(async () => {
      await sleep(GATHER_MS, undefined, { signal: this.#hurry.signal }).catch(() => undefined);
      this.#bin = undefined;
      await removeTree(bin).catch(() => undefined);
    });
    return bin;
  }

  async close(): Promise<void> {
    this.#hurry.abort();
    await this.#emptied;
  }
}
