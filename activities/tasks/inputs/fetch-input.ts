// The server lists an input for each task, having checked its owner's rights. Only what it lists is taken from the cache.

import { copyFile, lstat, rename } from 'node:fs/promises';
import type { IncomingMessage } from 'node:http';
import { join } from 'node:path';
import { createFile, partialOf, TreeWriter, unwritable } from '../../../client/tree-writer.js';
import { oneAtATime } from '../../../lib/async/deadline.js';
import { Pacer } from '../../../lib/async/pacer.js';
import { unwatched } from '../../../lib/async/progress.js';
import { newId } from '../../../lib/ids.js';
import { checkPath } from '../../../lib/paths.js';
import { linesIn } from '../../../lib/text/lines.js';
import { referenceOf, type TreeRef } from '../../../model/objects/trees.js';
import type { Progress } from '../../../model/operations/operations.js';
import { ERASURES_HEADER, type Listed } from '../../../model/tasks/input-cache.js';
import { type InputCache, inputCacheOf } from '../cache/input-cache.js';
import type { TaskContext } from '../node-context.js';
import { fetchMissing } from './fetch-missing.js';
import { MissingFiles } from './missing-files.js';
import { takeTurn } from './turns.js';

const REPORT_MS = 1000;

export interface InputOrder {
  /** From 1. */
  number: number;
  tree: TreeRef;
  target: string;
  /** The digests that the app's folder has so far. Two links to one file would stay one file in the app's `cp -a`. */
  placed: Set<string>;
  /** Only the files of these items, as the route `listInput` takes them. */
  items?: string;
  /** A better way for an input of which the cache has nothing. */
  fetchWhole?: () => Promise<void>;
  onFile?: (path: string) => void;
}

/** An earlier input's file at a reference's path is about to be given that one's mode, and may be a link to the cache. */
async function unshare(path: string): Promise<void> {
  // Writing the reference will say what is wrong with its path.
  const stats = await lstat(path).catch(() => undefined);
  if (!stats?.isFile() || stats.nlink === 1) return;
  await copyFile(path, partialOf(path));
  await rename(partialOf(path), path);
}

class InputFetch {
  readonly #writer: TreeWriter;
  readonly #missing: MissingFiles;
  readonly #progress: Progress = { files: 0, filesTotal: 0, bytes: 0, bytesTotal: 0 };
  #erasures: number | undefined;
  #entries = 0;

  constructor(
    private readonly task: TaskContext,
    private readonly cache: InputCache,
    private readonly order: InputOrder,
  ) {
    this.#writer = new TreeWriter(order.target, false);
    this.#missing = new MissingFiles(join(task.workspace.root, `.missing-${newId(6)}`));
  }

  /** False if it has to be fetched. */
  async #place(entry: Exclude<Listed, { type: 'folder' }>): Promise<boolean> {
    const { handler, signal } = this.task;
    if (entry.type === 'reference') {
      await unshare(`${this.order.target}/${entry.path}`);
      return false;
    }
    const target = this.#writer.makeWayFor(entry);
    const mayLink = handler.contains && !this.order.placed.has(entry.sha256);
    if (mayLink) this.order.placed.add(entry.sha256);
    if (entry.size > 0) return this.cache.place({ file: entry, target, mayLink, signal });
    try {
      return createFile(target, entry, new Uint8Array());
    } catch (error) {
      throw unwritable(target, error);
    }
  }

  async #placeListed(listing: IncomingMessage): Promise<void> {
    const [pacer, progress] = [new Pacer(this.task.signal), this.#progress];
    this.#erasures ??= Number(listing.headers[ERASURES_HEADER]);
    for await (const lines of linesIn(listing)) {
      for (const line of lines) {
        const entry: Listed = JSON.parse(line);
        checkPath(entry.path);
        if (entry.type === 'folder') this.#writer.hasAll([entry]);
        else {
          const size = entry.type === 'file' ? entry.size : 0;
          progress.filesTotal += 1;
          progress.bytesTotal += size;
          if (await this.#place(entry)) {
            progress.files += 1;
            progress.bytes += size;
          } else this.#missing.add(entry);
          this.order.onFile?.(entry.path);
        }
        this.#entries += 1;
        await pacer.step();
      }
    }
  }

  /** A download shows its own progress on its task, and a carrier's is that of its items. */
  async #showingProgress(work: () => Promise<unknown>): Promise<void> {
    const { client, run } = this.task;
    const report = oneAtATime(() => client.api.reportStaging(run.id, this.#progress).catch(() => undefined));
    const timer = this.order.items ? undefined : unwatched(() => setInterval(report, REPORT_MS));
    await work().finally(() => clearInterval(timer));
  }

  /** `endTurn` is called early where waiting for this task is of no use to another. */
  async run(endTurn: () => void): Promise<void> {
    const { client, run, handler, signal } = this.task;
    const { number, tree, target, items, fetchWhole } = this.order;
    const [writer, missing, progress] = [this.#writer, this.#missing, this.#progress];
    const listing = {
      // After a break it goes on behind the last entry that was dealt with.
      query: () => ({ items, skip: this.#entries }),
      read: (lines: IncomingMessage) => this.#placeListed(lines),
    };
    try {
      await this.#showingProgress(() => client.api.listInput(run.id, number, {}, listing));
      if (missing.hasReferences || !this.cache.couldHold(missing.bytes)) endTurn();
      const fetchRest = (): Promise<void> =>
        this.#showingProgress(() => fetchMissing(client, { task: run.id, number, tree, writer, progress }, missing));
      const origin = { object: tree.object, erasures: this.#erasures ?? 0 };
      const files = () => missing.stored();
      const delivery = { origin, root: target, bytes: missing.bytes, files, mayLink: handler.contains, signal };
      if (missing.count > 0)
        await this.cache.keepFetched(delivery, fetchWhole && progress.bytes === 0 ? fetchWhole : fetchRest);
      writer.finish();
    } finally {
      missing.remove();
    }
  }
}

/** Writes one of a task's inputs into a folder, from the cache as far as that has it. */
export async function fetchInput(task: TaskContext, order: InputOrder): Promise<void> {
  const cache = inputCacheOf(task);
  const { tree, items = '', fetchWhole } = order;
  if (!cache.isOn && fetchWhole) return fetchWhole();
  // Tasks that start together on one input would else each fetch it.
  const endTurn = await takeTurn([task.workspaces, referenceOf(tree), tree.filter, items].join('\0'), task.signal);
  try {
    await new InputFetch(task, cache, order).run(endTurn);
  } finally {
    endTurn();
  }
}
