import { buffer } from 'node:stream/consumers';
import { sql } from 'drizzle-orm';
import { noteProgress } from '../../lib/async/progress.js';
import { systemCode, WharfError } from '../../lib/errors.js';
import { quote } from '../../lib/paths.js';
import { onThread } from '../../lib/threads/bulk-threads.js';
import { hashedInPassing } from '../../lib/threads/hash-in-passing.js';
import { ONLINE } from '../../model/storage/storage.js';
import type { Db } from '../db/connection.js';
import { prepared } from '../db/prepared.js';
import { folderOf } from './archive/layout.js';
import { FolderStore } from './folder-store.js';
import { isRight } from './object-files.js';
import { archiveAt } from './online.js';
import { openStore, replicaAddresses } from './open-store.js';
import type { StorageServices } from './services.js';
import { type ByteRange, type OpenFile, Unreachable } from './store.js';

/** Up to this size a file is checked before any of it is handed on, so that a bad copy goes unnoticed by the reader. */
const WITHHELD_BYTES = 1024 * 1024;
/** From this size on, hashing on a thread saves more than starting the thread costs. */
const THREAD_BYTES = 64 * 1024 * 1024;

interface Content {
  path: string;
  contentPath: string;
  size: number;
  sha256: string;
}

interface Source {
  name: string;
  isDamaged: boolean;
  /** What it lacks may only be on its way. */
  lags: boolean;
  /** Set for the online copy where some file has no good copy at all. */
  isLost?: boolean;
}

class BadCopy extends Error {}

/** Whether the system has refused to read one file. */
export function isStorageFault(error: unknown): boolean {
  return /^(EIO|EACCES|EUCLEAN|EBADMSG|EISDIR|ENOTDIR)$/.test(systemCode(error) ?? '');
}

function damagedContent(objectId: string, path: string, isLost: boolean): WharfError {
  const what = `The archive's copy of ${quote(path)} in object ${objectId} is missing or does not match its digest`;
  const advice = isLost
    ? 'The last verification could not repair the object. Tell the administrator, and keep any copy that you have.'
    : 'A repair has been started: try again, or tell the administrator.';
  return new WharfError('archive-damaged', `${what}. ${advice}`);
}

/** Holds back the end until it is known to be right. */
async function* checked(
  { size: stored, bytes, hasOwnChunks = false }: OpenFile,
  { size, sha256 }: Content,
  range: ByteRange,
): AsyncGenerator<Uint8Array> {
  const length = range.end - range.start + 1;
  let hasDigest = true;
  const compare = (digest: string): void => {
    hasDigest = digest === sha256;
  };
  const chunks = length === size ? hashedInPassing(bytes, hasOwnChunks && size >= THREAD_BYTES, compare) : bytes;
  const withheld: Uint8Array[] = [];
  let read = 0;
  for await (const chunk of chunks) {
    if (stored !== size) throw new BadCopy();
    noteProgress();
    read += chunk.length;
    withheld.push(chunk);
    if (length > WITHHELD_BYTES && read < length) yield* withheld.splice(0);
  }
  if (read !== length || !hasDigest) throw new BadCopy();
  yield* withheld;
}

/** Reads an object's contents from the online copy, and from a replica where that is missing or bad. */
export class ContentReader {
  #isCareful = false;
  #onlineRoot: string | undefined;
  readonly #reported = new Set<Source>();

  private constructor(
    private readonly services: StorageServices,
    private readonly objectId: string,
    private readonly online: FolderStore,
    private readonly sources: Source[],
  ) {}

  static async of(services: StorageServices, db: Db, objectId: string): Promise<ContentReader> {
    const known = await prepared<Source & { root: string | null }>(
      db,
      sql`select storage_root as root, store as name, damaged as "isDamaged", due_at is not null as lags, lost as "isLost"
        from objects left join copies on object_id = id where id = ${objectId}`,
    );
    const sources = [ONLINE, ...replicaAddresses(services)].map(
      (name) => known.find((one) => one.name === name) ?? { name, isDamaged: false, lags: name !== ONLINE },
    );
    return new ContentReader(
      services,
      objectId,
      new FolderStore(archiveAt(services.archive, known[0]?.root ?? null)),
      sources,
    );
  }

  /** From now on each file is checked whole before it is read, so that no read fails halfway where a good copy exists. */
  beCareful(): void {
    this.#isCareful = true;
  }

  onlineFile(contentPath: string): string {
    this.#onlineRoot ??= this.online.archive.objectRoot(this.objectId);
    return `${this.#onlineRoot}/${contentPath}`;
  }

  async isRightOnline(content: Content, signal: AbortSignal): Promise<boolean> {
    const paths = [content.contentPath];
    const [found] = await onThread(
      'examineFiles',
      { root: this.online.archive.objectRoot(this.objectId), paths },
      signal,
    );
    return isRight(content, found);
  }

  /** Reads many small files from the online copy at once. Those that are not right there are left for `read`. */
  async readMany<File extends Content>(files: File[], signal?: AbortSignal): Promise<Map<File, Uint8Array>> {
    const wanted = files.map(({ contentPath, size }) => ({ file: this.onlineFile(contentPath), size }));
    const { bytes, digests } = await onThread('readFiles', wanted, signal);
    const found = new Map<File, Uint8Array>();
    let start = 0;
    for (const [index, file] of files.entries()) {
      if (digests[index] === file.sha256) found.set(file, bytes.subarray(start, start + file.size));
      start += file.size;
    }
    return found;
  }

  /** Reads a file, or a range of it. A whole file's last chunk comes only once its digest has proved right. */
  async *read(content: Content, range?: ByteRange): AsyncGenerator<Uint8Array> {
    const path = `${folderOf(this.objectId)}/${content.contentPath}`;
    const sources = this.sources.toSorted((one, other) => Number(one.isDamaged) - Number(other.isDamaged));
    let away: Unreachable | undefined;
    for (const source of sources) {
      const store = source.name === ONLINE ? this.online : await openStore(source.name);
      let hasBegun = false;
      try {
        const isDoubted = source !== sources.at(-1) && (this.#isCareful || source.isDamaged);
        if (isDoubted && (range || content.size > WITHHELD_BYTES)) {
          const [found] = await store.examine([path], new AbortController().signal);
          if (found && !isRight(content, found)) throw new BadCopy();
        }
        const file = await store.open(path, range);
        if (!file && source.lags) continue;
        if (!file) throw new BadCopy();
        for await (const chunk of checked(file, content, range ?? { start: 0, end: content.size - 1 })) {
          hasBegun = true;
          yield chunk;
        }
        return;
      } catch (error) {
        if (error instanceof Unreachable) away ??= error;
        else if (error instanceof BadCopy || isStorageFault(error)) await this.#distrust(source, content);
        else throw error;
        if (hasBegun) break;
      }
    }
    // Its own message names the server's folders.
    if (away) throw new WharfError('unavailable', 'The archive is not there. Is its disk mounted?', { cause: away });
    throw damagedContent(
      this.objectId,
      content.path,
      this.sources.some(({ isLost }) => isLost),
    );
  }

  /** Up to `most` bytes. A file that fits in them is read whole, and so checked. */
  readStart(content: Content, most: number): Promise<Buffer> {
    return buffer(this.read(content, content.size > most ? { start: 0, end: most - 1 } : undefined));
  }

  async #distrust(source: Source, { contentPath }: Content): Promise<void> {
    source.isDamaged = true;
    if (this.#reported.has(source)) return;
    this.#reported.add(source);
    await this.services.onDamage(this.objectId, source.name, contentPath);
  }
}

export async function* readContent(
  services: StorageServices,
  objectId: string,
  content: Content,
  range?: ByteRange,
): AsyncGenerator<Uint8Array> {
  yield* (await ContentReader.of(services, services.catalog, objectId)).read(content, range);
}
