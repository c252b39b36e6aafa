import { mkdir, readdir, readFile, rename, rm, rmdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { WharfClient } from '../../client/client.js';
import { USER_FOLDERS } from '../../core/settings/home.js';
import { systemCode } from '../../lib/errors.js';
import { sha256Of } from '../../lib/ids.js';
import type { Operation } from '../../model/operations/operations.js';

interface Note {
  operation: string;
  /** Of the files, as they were when they were sent. */
  fingerprint?: string;
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return systemCode(error) === 'EPERM';
  }
}

/**
 * Remembers a transfer's operation, so that the same command, run again, carries it on. A note is named after the process
 * that has it, and is taken over only from one that has ended. Where none can be kept, transfers just start anew.
 */
export class Journal {
  readonly #folder: string;
  readonly #file: string;

  /** `command` is all that makes two calls the same. */
  constructor(command: unknown) {
    this.#folder = join(USER_FOLDERS.log, 'transfers', sha256Of(JSON.stringify(command)).slice(0, 32));
    this.#file = join(this.#folder, String(process.pid));
  }

  /** The note of an earlier call, with its operation if the server still shows that. */
  async takeOver(client: WharfClient): Promise<(Omit<Note, 'operation'> & { operation: Operation }) | undefined> {
    for (const name of await readdir(this.#folder).catch(() => [])) {
      if (Number(name) !== process.pid && isRunning(Number(name))) continue;
      const note: Note | undefined = await rename(join(this.#folder, name), this.#file)
        .then(async () => JSON.parse(await readFile(this.#file, 'utf8')))
        .catch(() => undefined);
      const operation =
        note &&
        (await client.getOperation(note.operation).catch((error) => {
          if (['not-found', 'unauthenticated'].includes(systemCode(error) ?? '')) return undefined;
          throw error;
        }));
      if (operation) return { ...note, operation };
    }
    return undefined;
  }

  async write(note: Note): Promise<void> {
    await mkdir(this.#folder, { recursive: true, mode: 0o700 })
      .then(() => writeFile(this.#file, JSON.stringify(note)))
      .catch(() => undefined);
  }

  async close(): Promise<void> {
    await rm(this.#file, { force: true })
      .then(() => rmdir(this.#folder))
      .catch(() => undefined);
  }
}
