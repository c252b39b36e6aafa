// Brings the contents that a pull needs into .wharf/incoming/, each under its digest. They outlast an interruption.
import { mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { BatchReader } from '../../../client/batch.js';
import type { WharfClient } from '../../../client/client.js';
import { completeFile } from '../../../client/complete-file.js';
import { inParallel } from '../../../client/in-parallel.js';
import { digestOfFile } from '../../../client/tree-writer.js';
import type { BatchEntry, TreeRef } from '../../../model/objects/trees.js';
import { duplicate } from './disk.js';
import type { Remote } from './remote.js';
import { hasBytes, type State } from './states.js';
import type { WorkingCopy } from './working-copy.js';

const PARALLEL_FILES = 4;
/** A batch only names a file of this size. */
const NAMED_BYTES = 8 * 1024 * 1024;
/** What a request, and an entry of a batch, cost in the time of so many bytes. */
const COST = { request: 1024 * 1024, entry: 16 * 1024 };

export interface Wanted {
  /** One of the object's paths that have this content. */
  path: string;
  size: number;
}

export class Incoming {
  readonly #folder: string;

  /** `wanted` is by digest, and shrinks as they arrive. `onArrival` may take the file away. */
  constructor(
    copy: WorkingCopy,
    private readonly wanted: Map<string, Wanted>,
    private readonly onArrival: (sha256: string, file: string) => void,
  ) {
    this.#folder = copy.record('incoming');
    mkdirSync(this.#folder, { recursive: true });
  }

  /** Saves fetching what the copy has under another name. Like all that is here, it is checked before it is used. */
  borrow({ sha256, size }: State, source: string): void {
    try {
      duplicate(source, this.fileOf(sha256), size);
    } catch {
      // Then it is fetched, and a fault of the disk shows there.
    }
  }

  /** `listed` is what a batch of the tree holds, in its order. */
  async fetch(client: WharfClient, tree: TreeRef, listed: Remote[], onBytes: (bytes: number) => void): Promise<void> {
    for (const sha256 of readdirSync(this.#folder)) {
      const [file, size] = [`${this.#folder}/${sha256}`, this.wanted.get(sha256)?.size ?? 0];
      const isWhole = statSync(file).size >= size;
      if (isWhole && this.wanted.has(sha256) && digestOfFile(file) === sha256) this.#arrive(sha256, onBytes);
      else if (isWhole) rmSync(file);
    }
    await this.#fetchBatch(client, tree, listed, onBytes);
    await inParallel(client, [...this.wanted], PARALLEL_FILES, async ({ transfers }, [sha256, { path, size }]) => {
      let counted = 0;
      await completeFile(
        {
          start: 0,
          readFrom: (offset, read) => transfers.readFileFrom(tree, path, offset, read),
          onBytes(count) {
            onBytes(count - counted);
            counted = count;
          },
        },
        { type: 'file', path, size, sha256 },
        this.fileOf(sha256),
        0o666,
      );
      this.#arrive(sha256, (bytes) => onBytes(bytes - counted));
    });
  }

  /** Reads the stretch of the tree's batch that has the small files, where that is cheaper than a request for each. */
  async #fetchBatch(
    client: WharfClient,
    tree: TreeRef,
    listed: Remote[],
    onBytes: (bytes: number) => void,
  ): Promise<void> {
    // For a batch, the server would fetch what lives elsewhere.
    if (!listed.every(hasBytes)) return;
    const awaited = new Set([...this.wanted].flatMap(([sha256, { size }]) => (size < NAMED_BYTES ? sha256 : [])));
    const isAwaited = ({ sha256 }: Remote): boolean => awaited.has(sha256);
    let skip = listed.findIndex(isAwaited);
    const passing = listed.slice(skip, listed.findLastIndex(isAwaited) + 1).filter((file) => !isAwaited(file));
    const waste = passing.reduce(
      (sum, { size }) => sum + COST.entry + (size < NAMED_BYTES ? size : 0),
      skip * COST.entry,
    );
    if (awaited.size <= PARALLEL_FILES || waste > awaited.size * COST.request) return;
    await client.transfers.readDirectly(
      tree,
      () => skip,
      async (batch) => {
        let held: Uint8Array[] | undefined;
        const reader = new BatchReader((header) => header as BatchEntry, {
          begin(entry) {
            held = entry.type === 'file' && awaited.has(entry.sha256) ? [] : undefined;
            if (entry.type === 'folder' || entry.stored) skip += 1;
          },
          bytes: (chunk) => held?.push(chunk),
          end: ({ sha256 }) => {
            skip += 1;
            if (!held) return;
            writeFileSync(this.fileOf(sha256), Buffer.concat(held));
            awaited.delete(sha256);
            this.#arrive(sha256, onBytes);
          },
        });
        for await (const chunk of batch) {
          reader.push(chunk);
          if (awaited.size === 0) break;
        }
      },
    );
  }

  #arrive(sha256: string, onBytes: (bytes: number) => void): void {
    onBytes(this.wanted.get(sha256)?.size ?? 0);
    this.wanted.delete(sha256);
    this.onArrival(sha256, this.fileOf(sha256));
  }

  fileOf(sha256: string): string {
    if (!/^[0-9a-f]{64}$/.test(sha256)) throw new Error(`The server has named a content ${JSON.stringify(sha256)}.`);
    return `${this.#folder}/${sha256}`;
  }
}
