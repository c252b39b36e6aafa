import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { constants, setPriority } from 'node:os';
import type { TextSource } from '../../lib/text/extract-text.js';
import type { Passage } from './passages.js';
import type { ExtractionLimits } from './settings.js';

const HEAP_MIB = 512;

export interface ExtractionRequest {
  source: TextSource;
  characters: number;
}

export interface Portion {
  passages: Passage[];
  /** On the last portion of a text. */
  end?: { problem: string | null };
}

/** The process ended over a text. That may be the text's fault, or the machine's. */
export class ExtractorDied extends Error {}

/** Extracts one text after another in a child process, which is started when it is needed. */
export class Extractor {
  #process: { child: ChildProcess; ended: AbortSignal } | undefined;

  constructor(private readonly limits: ExtractionLimits) {}

  async *read(source: TextSource): AsyncGenerator<Portion> {
    if (!this.#process || this.#process.ended.aborted) this.#process = this.#start();
    const { child, ended } = this.#process;
    let message: ExtractionRequest | 'more' = { source, characters: this.limits.characters };
    // Only the time spent waiting for the child counts, and not what the reader does between portions.
    for (let leftMs = this.limits.timeoutMs; ; message = 'more') {
      const askedAt = performance.now();
      const timer = setTimeout(() => child.kill('SIGKILL'), Math.min(Math.max(leftMs, 0), 2 ** 31 - 1));
      child.send(message);
      const answer = await once(child, 'message', { signal: ended }).catch(() => undefined);
      clearTimeout(timer);
      leftMs -= performance.now() - askedAt;
      if (!answer) {
        this.stop();
        throw new ExtractorDied(
          leftMs <= 1 ? 'Reading it takes too long.' : 'It could not be read, or not within the memory limit.',
        );
      }
      const portion: Portion = answer[0];
      yield portion;
      if (portion.end) return;
    }
  }

  stop(): void {
    this.#process?.child.kill('SIGKILL');
    this.#process = undefined;
  }

  #start(): { child: ChildProcess; ended: AbortSignal } {
    const child = fork(new URL('extractor-main.js', import.meta.url), [String(process.pid)], {
      // It parses what anyone deposits, so it is not given the worker's secrets.
      env: { LD_LIBRARY_PATH: process.env.LD_LIBRARY_PATH },
      execArgv: [`--max-old-space-size=${HEAP_MIB}`],
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    });
    const ending = new AbortController();
    child.on('exit', () => ending.abort()).on('error', () => ending.abort());
    try {
      if (child.pid) setPriority(child.pid, constants.priority.PRIORITY_BELOW_NORMAL);
    } catch {
      // The worker itself runs at a still lower priority, which the child has inherited.
    }
    return { child, ended: ending.signal };
  }
}
