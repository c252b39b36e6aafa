import pMap from 'p-map';
import type { Examined } from '../../../lib/digests.js';
import { exists } from '../../../lib/files/files.js';
import { addAncestors } from '../../../lib/paths.js';
import type { Totals } from '../../../model/objects/trees.js';
import { ONLINE, type ProblemKind } from '../../../model/storage/storage.js';
import type { Db } from '../../db/connection.js';
import { findObject } from '../../objects/objects.js';
import { folderOf } from '../../storage/archive/layout.js';
import { type CopyRow, copiesOf } from '../../storage/copies.js';
import { type ErasureRow, lastErasureOf } from '../../storage/erasures.js';
import { type Expectation, expectationOf } from '../../storage/expectation.js';
import { examineIn, inWritingOrder } from '../../storage/fill.js';
import { FolderStore } from '../../storage/folder-store.js';
import { isRight, type ObjectFile } from '../../storage/object-files.js';
import { archiveAt, onlineRoots } from '../../storage/online.js';
import { checkUsable, openStore, replicaAddresses } from '../../storage/open-store.js';
import { isFingerprint, type Store, Unreachable } from '../../storage/store.js';
import type { PreservationServices } from '../services.js';
import type { NewProblem } from './problems.js';

// One look at all copies of an object. Verifying takes no lock, so what it finds is confirmed by the repair, which does.

/** A file that is not right in a copy. */
export interface Finding {
  file: ObjectFile;
  found: Examined;
}

export interface Copy {
  name: string;
  store: Store;
  row?: CopyRow;
}

const BATCHES_AT_ONCE = 4;

export function kindOf(found: Examined): ProblemKind {
  if (!found) return 'missing';
  // The disk says that the bytes are gone. Other faults, such as a lack of permission, say nothing about them.
  return isFingerprint(found) || /^(EIO|EUCLEAN|EBADMSG)$/.test(found.fault) ? 'changed' : 'unchecked';
}

export function problemOf({ name }: Copy, { file, found }: Finding): NewProblem {
  const message = found && 'fault' in found ? `It cannot be read (${found.fault}).` : null;
  return { store: name, path: file.path, kind: kindOf(found), message };
}

/** Whether a replica has yet to be sent a file. */
export function isOwed({ name, row }: Copy, { version, logNumber = 0 }: ObjectFile): boolean {
  return name !== ONLINE && (version > (row?.version ?? 0) || logNumber > (row?.logNumber ?? 0));
}

/** Remembers the stores that could not be reached, so that each is waited for once, and reported once. */
export class Reach {
  readonly away = new Map<string, string>();
  readonly #seen = new Set<string>();

  async has(store: Store): Promise<boolean> {
    if (!this.#seen.has(store.address)) await this.attempt(() => checkUsable(store));
    this.#seen.add(store.address);
    return !this.away.has(store.address);
  }

  /** Undefined if a store has gone away under it. */
  async attempt<T>(work: () => Promise<T>): Promise<{ result: T } | undefined> {
    try {
      return { result: await work() };
    } catch (error) {
      if (!(error instanceof Unreachable) || this.away.has(error.address)) throw error;
      this.away.set(error.address, error.message);
      return undefined;
    }
  }

  /** Starts over without each store that goes away. */
  async despiteAbsences<T>(work: () => Promise<T>): Promise<T> {
    for (;;) {
      const outcome = await this.attempt(work);
      if (outcome) return outcome.result;
    }
  }
}

/** An object that the catalog lacks is wherever it is found. */
async function rootOf({ archive }: PreservationServices, db: Db, id: string): Promise<string | null> {
  const object = await findObject(db, id);
  if (object) return object.storageRoot;
  for (const [root, online] of await onlineRoots(archive, db)) if (await exists(online.objectRoot(id))) return root;
  return null;
}

export class Survey {
  private constructor(
    readonly id: string,
    readonly storageRoot: string | null,
    /** Those that can be reached. */
    readonly copies: Copy[],
    readonly absentCopies: number,
    readonly expected: Expectation,
    readonly erasure: ErasureRow | undefined,
    private readonly signal: AbortSignal,
  ) {}

  static async of(
    services: PreservationServices,
    db: Db,
    id: string,
    reach: Reach,
    signal: AbortSignal,
  ): Promise<Survey> {
    const [storageRoot, known] = [await rootOf(services, db, id), await copiesOf(db, id)];
    const names = [ONLINE, ...replicaAddresses(services)];
    const reached: Copy[] = [];
    for (const name of names) {
      const store = name === ONLINE ? new FolderStore(archiveAt(services.archive, storageRoot)) : await openStore(name);
      if (await reach.has(store)) reached.push({ name, store, row: known.find((row) => row.store === name) });
    }
    const erasure = await lastErasureOf(db, id);
    const expected = await expectationOf({ id, db, erasure, stores: reached.map(({ store }) => store), signal });
    return new Survey(id, storageRoot, reached, names.length - reached.length, expected, erasure, signal);
  }

  get online(): Copy | undefined {
    return this.copies.find(({ name }) => name === ONLINE);
  }

  /**
   * Reads those files of each copy that `chooses` picks. Returns for each copy the ones that are not right, in the
   * order of writing, and the paths that it should not have.
   */
  async examine(
    chooses: (copy: Copy, file: ObjectFile) => boolean,
    onRead: (read: Totals, skipped: number) => void = () => undefined,
  ): Promise<Map<Copy, { wrong: Finding[]; unexpected: string[] }>> {
    const { id, signal, expected } = this;
    const paths = new Set<string>();
    const examineBatch = (files: ObjectFile[]): Promise<Finding[][]> => {
      for (const { path } of files) paths.add(path);
      onRead({ files: 0, bytes: 0 }, files.length * this.absentCopies);
      return Promise.all(
        this.copies.map(async (copy) => {
          const chosen = files.filter((file) => chooses(copy, file));
          const found = chosen.length > 0 ? await examineIn(copy.store, id, chosen, signal) : [];
          const unreadable = found.filter((one) => one && kindOf(one) === 'unchecked').length;
          const bytes = found.reduce((sum, one) => sum + (isFingerprint(one) ? one.size : 0), 0);
          onRead({ files: chosen.length - unreadable, bytes }, files.length - chosen.length + unreadable);
          return chosen.flatMap((file, index) =>
            isRight(file, found[index]) ? [] : [{ file, found: found[index] ?? null }],
          );
        }),
      );
    };
    const batches = await pMap(inWritingOrder(expected.contents(), expected.frame), examineBatch, {
      concurrency: BATCHES_AT_ONCE,
      signal,
    });
    const results = new Map<Copy, { wrong: Finding[]; unexpected: string[] }>();
    for (const [index, copy] of this.copies.entries()) {
      const unexpected: string[] = [];
      for await (const names of copy.store.list(folderOf(id)))
        for (const name of names) if (!paths.has(name)) unexpected.push(name);
      const wrong = batches.flatMap((batch) => batch[index] ?? []);
      // A folder that a missing file has left empty is no second problem.
      const emptied = new Set<string>();
      for (const { file } of wrong) addAncestors(file.path, emptied);
      results.set(copy, {
        wrong,
        unexpected: unexpected.filter((path) => !(path.endsWith('/') && emptied.has(path.slice(0, -1)))),
      });
    }
    return results;
  }
}
