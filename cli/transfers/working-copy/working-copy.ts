// A working copy's own records, in .wharf/.
import {
  appendFileSync,
  closeSync,
  existsSync,
  readFileSync,
  realpathSync,
  rmSync,
  type Stats,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ORIGIN_FILE, RECORDS_FOLDER } from '../../../client/ignoring.js';
import { reading } from '../../../client/scan.js';
import { unwritable } from '../../../client/tree-writer.js';
import { WharfError } from '../../../lib/errors.js';
import { quote } from '../../../lib/paths.js';
import { say } from '../../output.js';
import { type Base, damaged, decodeBase, encodeBase, parseRecord } from './base-file.js';
import { hasBytes, NO_STAMP, type Stamp, type State, stamped } from './states.js';

export const FORMAT = 1;
/** Longer than a tick of the clock by which Linux dates files. */
const TICK_MS = 12;

export interface Origin {
  format: number;
  server: string;
  object: string;
  view: string;
  filter?: string;
}

/** For each path, the state that it is about to have on both sides. Null where it goes. */
export type Intent = [path: string, state: State | null][];

/** Each is written before its command changes anything, and removed once the base says the same. */
interface Notes {
  pulling: { intent: Intent };
  pushing: { intent: Intent; operation: string; fingerprint: string; base: number };
}

/** On a disk that ignores case, any spelling would lead there. A nested one would take over the commands below it. */
export function isReserved(path: string): boolean {
  return /(^|\/)\.wharf(\/|$)/i.test(path);
}

export class WorkingCopy {
  readonly origin: Origin;
  #base: Base | undefined;
  /** The digests that have left the base since it was saved. */
  readonly #left = new Set<string>();
  /** By the disk's clock. */
  #lockedAt = Number.NEGATIVE_INFINITY;

  constructor(readonly root: string) {
    const file = this.record(ORIGIN_FILE);
    this.origin = parseRecord(
      reading(file, () => readFileSync(file, 'utf8')),
      file,
    );
    if (this.origin.format !== FORMAT) throw damaged(file);
  }

  /** The one that a folder is, or lies in. */
  static find(folder: string): WorkingCopy | undefined {
    for (let root = reading(folder, () => realpathSync(folder)); ; root = dirname(root)) {
      if (existsSync(join(root, RECORDS_FOLDER, ORIGIN_FILE))) return new WorkingCopy(root);
      if (root === dirname(root)) return undefined;
    }
  }

  static around(folder: string): WorkingCopy {
    const copy = WorkingCopy.find(folder);
    if (copy) return copy;
    const advice = '"wharf clone OBJECT DIR" makes one.';
    throw new WharfError('not-found', `${quote(realpathSync(folder))} is not in a working copy. ${advice}`);
  }

  /** It is read at its first use, which for a command that changes it is under the lock. */
  get base(): Base {
    const file = this.record('base');
    this.#base ??= existsSync(file)
      ? decodeBase(
          reading(file, () => readFileSync(file)),
          file,
        )
      : { version: 0, paths: new Map(), newest: 0 };
    return this.#base;
  }

  record(name: string): string {
    return join(this.root, RECORDS_FOLDER, name);
  }

  /** Records that both sides have this at the path, or with undefined nothing. */
  agree(path: string, state: State | undefined | null, stamp?: Stamp): void {
    const known = this.base.paths.get(path);
    if (hasBytes(known) && known.sha256 !== state?.sha256) this.#left.add(known.sha256);
    if (state) this.base.paths.set(path, stamped(state, stamp));
    else this.base.paths.delete(path);
  }

  /** Of all that the copy has ever had in common with the object. The folder may still hold those bytes under some name. */
  digestsEverShared(): Set<string> {
    const file = this.record('former');
    const former = existsSync(file) ? reading(file, () => readFileSync(file, 'latin1')).split('\n') : [];
    return new Set([...former, ...this.#left, ...Array.from(this.base.paths.values(), ({ sha256 }) => sha256)]);
  }

  /** The present time as the disk tells it, which on a network is not this machine's. */
  #clock(): number {
    const file = this.record('clock');
    writeFileSync(file, '.');
    return statSync(file).ctimeMs;
  }

  /**
   * For a file that this command has read. A second write within one tick of the disk's clock would leave the stamp as it
   * is, so that counts only if its tick was over before the reading began.
   */
  stampOf(stats: Stats | undefined): Stamp | undefined {
    return stats?.isFile() && stats.ctimeMs < this.#lockedAt ? stats : undefined;
  }

  async save(): Promise<void> {
    // The same holds for the files that a pull has just written.
    await sleep(TICK_MS);
    const limit = this.#clock();
    for (const known of this.base.paths.values()) if (known.ctimeMs >= limit) Object.assign(known, NO_STAMP);
    // The first line break ends whatever a crash has left of a line.
    if (this.#left.size > 0) appendFileSync(this.record('former'), `\n${[...this.#left].join('\n')}`, { flush: true });
    this.#left.clear();
    await writeRecord(this.record('base'), encodeBase(this.base));
  }

  readNote<Name extends keyof Notes>(name: Name): Notes[Name] | undefined {
    const file = this.record(`${name}.json`);
    return existsSync(file) ? parseRecord<Notes[Name]>(readFileSync(file, 'utf8'), file) : undefined;
  }

  writeNote<Name extends keyof Notes>(name: Name, note: Notes[Name]): Promise<void> {
    return writeRecord(this.record(`${name}.json`), JSON.stringify(note));
  }

  removeNote(name: keyof Notes): void {
    rmSync(this.record(`${name}.json`), { force: true });
  }

  /** Runs `work` once no other command is changing the copy. */
  async exclusively<T>(work: () => Promise<T>): Promise<T> {
    const { tryLockFile, withFileLock } = await import('../../../lib/files/file-lock.js');
    const lock = this.record('lock');
    const timed = async (): Promise<T> => {
      this.#lockedAt = this.#clock();
      return work();
    };
    try {
      const descriptor = tryLockFile(lock);
      if (descriptor !== undefined) return await timed().finally(() => closeSync(descriptor));
      say('Waiting for another wharf command in this working copy.');
      return await withFileLock(lock, timed);
    } catch (error) {
      const { path } = error as NodeJS.ErrnoException;
      throw error instanceof WharfError ? error : unwritable(path ?? this.root, error);
    }
  }

  /** Runs `work` at once, and tells it whether it may write the records: not while they are in use, or read-only. */
  async sharing<T>(work: (mayWrite: boolean) => Promise<T>): Promise<T> {
    const { tryLockFile } = await import('../../../lib/files/file-lock.js');
    let descriptor: number | undefined;
    try {
      descriptor = tryLockFile(this.record('lock'));
      if (descriptor !== undefined) this.#lockedAt = this.#clock();
    } catch {
      // Looking needs neither.
    }
    return work(Number.isFinite(this.#lockedAt)).finally(() => descriptor !== undefined && closeSync(descriptor));
  }
}

export async function writeRecord(file: string, content: string | Uint8Array): Promise<void> {
  const { writeFileDurably } = await import('../../../lib/files/files.js');
  await writeFileDurably(file, content);
}
