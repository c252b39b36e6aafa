// Which object each cached file was fetched from, so that an erasure finds it. A list of digests is synced before the
// first of its files is fetched, and removed after the last has gone. So no crash leaves a file that no list names.

import { createReadStream } from 'node:fs';
import { mkdir, opendir, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { exists, syncPath, unlessMissing, withFile } from '../../../lib/files/files.js';
import { newId } from '../../../lib/ids.js';
import { linesIn } from '../../../lib/text/lines.js';
import type { Origin } from '../../../model/tasks/input-cache.js';
import type { CachedFiles } from './cached-files.js';

const LINE_BYTES = 65;

/** It is named OBJECT.ERASURES.ID, and has a digest on each line. */
export interface OriginList extends Origin {
  name: string;
}

function writeSynced(file: string, pages: AsyncIterable<string[]>): Promise<void> {
  async function* texts(): AsyncGenerator<string> {
    for await (const digests of pages) yield digests.map((digest) => `${digest}\n`).join('');
  }
  return withFile(file, 'wx', (handle) => writeFile(handle, texts()).then(() => handle.sync()));
}

export class Origins {
  /** The lists whose files are still arriving. */
  readonly #open = new Set<string>();

  constructor(
    private readonly folder: string,
    private readonly files: CachedFiles,
  ) {}

  /** The list of the files that are about to be fetched. Its name is for `isOpen` and `close`. */
  async open({ object, erasures }: Origin, digests: AsyncIterable<string[]>): Promise<string> {
    const name = `${object}.${erasures}.${newId(8)}`;
    const made = await mkdir(this.folder, { recursive: true, mode: 0o700 });
    this.#open.add(name);
    try {
      await writeSynced(join(this.folder, name), digests);
      for (const folder of made ? [this.folder, dirname(this.folder)] : [this.folder]) await syncPath(folder);
    } catch (error) {
      this.close(name);
      throw error;
    }
    return name;
  }

  /** False once its object has been erased from, and no more of its files may be kept. */
  isOpen(name: string): boolean {
    return this.#open.has(name);
  }

  close(name: string): void {
    this.#open.delete(name);
  }

  async *lists(): AsyncGenerator<OriginList> {
    for await (const { name } of (await unlessMissing(opendir(this.folder))) ?? []) {
      const [, object, erasures] = /^(.+)\.(\d{1,9})\.\w+$/.exec(name) ?? [];
      if (object) yield { name, object, erasures: Number(erasures) };
    }
  }

  /** Those of a list's digests whose files are there. */
  async *#presentOf(name: string): AsyncGenerator<string[]> {
    for await (const lines of linesIn(createReadStream(join(this.folder, name))))
      yield lines.filter((line) => /^[0-9a-f]{64}$/.test(line) && this.files.find(line));
  }

  /** For a list of which perhaps nothing has arrived, or fitted. */
  async removeIfVoid(name: string): Promise<void> {
    const file = join(this.folder, name);
    if (!(await exists(file))) return;
    for await (const digests of this.#presentOf(name)) if (digests.length > 0) return;
    await rm(file);
  }

  /** Removes a list with its files. */
  async recall(name: string): Promise<void> {
    this.close(name);
    for await (const digests of this.#presentOf(name)) for (const digest of digests) this.files.drop(digest);
    await unlessMissing(syncPath(this.files.folder));
    await rm(join(this.folder, name), { force: true });
  }

  /** Takes out of the lists what is no longer cached, where that is most of one. */
  async prune(): Promise<void> {
    for await (const { name, object, erasures } of this.lists()) {
      if (this.isOpen(name)) continue;
      const file = join(this.folder, name);
      let present = 0;
      for await (const digests of this.#presentOf(name)) present += digests.length;
      if (present === 0) await rm(file);
      else if (2 * present * LINE_BYTES < (await stat(file)).size) {
        // Under a list's name, so that one that a crash leaves is treated like any other.
        const shorter = join(this.folder, `${object}.${erasures}.${newId(8)}`);
        await writeSynced(shorter, this.#presentOf(name));
        await rename(shorter, file);
      }
    }
  }
}
