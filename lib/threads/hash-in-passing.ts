// Hashing takes longer than reading and sending together, so a large file comes sooner if another thread does it.

import { createHash } from 'node:crypto';
import { Worker } from 'node:worker_threads';
import { mapAhead } from '../async/batches.js';

const CHUNKS_UNDER_WAY = 4;

class HashingThread {
  readonly #worker = new Worker(new URL('./hashing-thread.js', import.meta.url), {
    resourceLimits: { maxYoungGenerationSizeMb: 1 },
  });
  readonly #waiting: { resolve(answer: unknown): void; reject(error: Error): void }[] = [];
  failure: Error | undefined;

  constructor() {
    this.#worker.on('message', (answer: unknown) => {
      this.#waiting.shift()?.resolve(answer);
      if (this.#waiting.length === 0) this.#worker.unref();
    });
    this.#worker.on('error', (error: Error) => {
      this.failure = error;
      for (const { reject } of this.#waiting.splice(0)) reject(error);
    });
  }

  async update(chunk: Uint8Array): Promise<Uint8Array> {
    // A small buffer is a part of Node's pool, which must stay here.
    const own = chunk.length === chunk.buffer.byteLength ? chunk : new Uint8Array(chunk);
    return Buffer.from((await this.#ask<Uint8Array>(own)).buffer);
  }

  digest(): Promise<string> {
    return this.#ask();
  }

  #ask<Answer>(chunk?: Uint8Array): Promise<Answer> {
    return new Promise((resolve, reject) => {
      if (this.failure) throw this.failure;
      this.#worker.postMessage(chunk, chunk && [chunk.buffer as ArrayBuffer]);
      this.#worker.ref();
      this.#waiting.push({ resolve, reject });
    });
  }
}

let thread: HashingThread | undefined;
/** One stream has the thread at a time. That bounds the memory, and with more the other cores have work anyway. */
let isTaken = false;

async function* hashedOnThread(
  chunks: AsyncIterable<Uint8Array>,
  onDigest: (sha256: string) => void,
): AsyncGenerator<Uint8Array> {
  const taken = thread && !thread.failure ? thread : new HashingThread();
  [thread, isTaken] = [taken, true];
  try {
    yield* mapAhead(chunks, CHUNKS_UNDER_WAY, (chunk) => taken.update(chunk));
  } finally {
    // Also for a stream that is broken off, so that the next begins afresh.
    const digest = taken.digest();
    isTaken = false;
    onDigest(await digest);
  }
}

/**
 * Passes chunks on, and tells their SHA-256 before it ends. With `mayUseThread` it takes their memory away from whoever
 * gave them, so set it only where each chunk is a new buffer.
 */
export async function* hashedInPassing(
  chunks: AsyncIterable<Uint8Array>,
  mayUseThread: boolean,
  onDigest: (sha256: string) => void,
): AsyncGenerator<Uint8Array> {
  if (mayUseThread && !isTaken) return yield* hashedOnThread(chunks, onDigest);
  const hash = createHash('sha256');
  for await (const chunk of chunks) {
    hash.update(chunk);
    yield chunk;
  }
  onDigest(hash.digest('hex'));
}
