import { constants } from 'node:fs';
import { copyFile, mkdir, rename, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { swap } from 'fs-native-extensions';
import type { Fingerprint } from '../../../lib/digests.js';
import { WharfError } from '../../../lib/errors.js';
import { readTextIfPresent, SyncList, syncPath, unlessMissing } from '../../../lib/files/files.js';
import { writeStream, writeText } from '../../../lib/files/write-stream.js';
import { newId } from '../../../lib/ids.js';
import { INVENTORY } from '../../../lib/ocfl/names.js';
import { addAncestors } from '../../../lib/paths.js';
import { onThread } from '../../../lib/threads/bulk-threads.js';
import type { Archive } from './archive.js';
import { inventoryText, type NextVersion } from './inventory.js';
import { OBJECT_DECLARATION, SIDECAR, sidecarOf } from './layout.js';
import type { SealedVersion } from './pending-version.js';

/** Ends the name of a pending folder that holds a whole object, and not one version. */
const WHOLE = '-whole';

export function isRewrittenFolder(pendingFolder: string): boolean {
  return pendingFolder.endsWith(WHOLE);
}

/** An object's folder as it is to be after an erasure. It is built beside the archive, with links to the contents that stay. */
export class RewrittenFolder {
  readonly #root: string;
  readonly #folders = new Set<string>();
  readonly #unsynced: SyncList;
  #inventory: { file: string; digest: string } | undefined;

  private constructor(
    readonly name: string,
    private readonly scratch: string,
    private readonly formerRoot: string,
    private readonly signal: AbortSignal,
  ) {
    this.#root = join(scratch, 'object');
    this.#unsynced = new SyncList(scratch);
  }

  static async begin(
    archive: Archive,
    objectId: string,
    operation: string,
    signal: AbortSignal,
  ): Promise<RewrittenFolder> {
    const name = `${operation}-${newId(6)}${WHOLE}`;
    return new RewrittenFolder(name, await archive.makePending(name), archive.objectRoot(objectId), signal);
  }

  async #place(path: string): Promise<string> {
    this.signal.throwIfAborted();
    const file = join(this.#root, path);
    await mkdir(dirname(file), { recursive: true });
    addAncestors(path, this.#folders);
    this.#unsynced.add(file);
    return file;
  }

  /** Writes a text that `adopt` can then find by its digest. */
  async setAside(text: AsyncIterable<string>): Promise<Fingerprint> {
    const written = await writeText(join(this.scratch, 'next'), text);
    await rename(join(this.scratch, 'next'), join(this.scratch, written.sha256));
    return written;
  }

  async adopt(name: string, path: string): Promise<void> {
    await rename(join(this.scratch, name), await this.#place(path));
  }

  /** If the bytes fail, nothing is left of them. */
  async write(path: string, bytes: AsyncIterable<Uint8Array>): Promise<void> {
    const name = newId();
    await writeStream(join(this.scratch, name), bytes);
    await this.adopt(name, path);
  }

  async writeText(path: string, text: string): Promise<void> {
    await writeFile(await this.#place(path), text);
  }

  /** A file that the present folder lacks is left to a repair. */
  async link(paths: { from: string; to: string }[]): Promise<void> {
    const links = paths.map(({ from, to }) => ({ from: `${this.formerRoot}/${from}`, to: `${this.#root}/${to}` }));
    const linked = await onThread('linkFiles', links, this.signal);
    for (const { to } of paths.filter((_, index) => linked[index])) {
      addAncestors(to, this.#folders);
      this.#unsynced.add(`${this.#root}/${to}`);
    }
  }

  /** Call it for each version in turn. Returns the inventory's digest. */
  async addInventory(version: NextVersion): Promise<string> {
    const file = await this.#place(`v${version.number}/${INVENTORY}`);
    const { sha256: digest } = await writeText(file, inventoryText(version, this.#inventory));
    await this.writeText(`v${version.number}/${SIDECAR}`, sidecarOf(digest));
    this.#inventory = { file, digest };
    return digest;
  }

  /** Completes the folder, and makes it durable. */
  async seal(): Promise<void> {
    if (!this.#inventory) throw new Error('An object needs a version.');
    await copyFile(this.#inventory.file, await this.#place(INVENTORY), constants.COPYFILE_FICLONE);
    await this.writeText(SIDECAR, sidecarOf(this.#inventory.digest));
    await this.writeText(OBJECT_DECLARATION.path, OBJECT_DECLARATION.text);
    for (const folder of [...this.#folders, '.', '..', '../..']) this.#unsynced.add(join(this.#root, folder));
    await this.#unsynced.sync();
  }
}

/** In one step where the file system can, so that the object is valid at every moment. NFS, for one, takes two. */
async function exchange(fresh: string, present: string): Promise<void> {
  const hasSwapped = await swap(fresh, present).then(
    () => true,
    () => false,
  );
  if (hasSwapped) return;
  await unlessMissing(rename(present, `${fresh}-former`));
  await rename(fresh, present);
}

/** Puts a sealed folder in its object's place, unless it is there. The former one is left in the pending folder. */
export async function installRewritten(
  archive: Archive,
  { objectId, inventoryDigest, pendingFolder }: SealedVersion,
): Promise<void> {
  const [fresh, present] = [join(await archive.pendingRoot(), pendingFolder, 'object'), archive.objectRoot(objectId)];
  const isRewritten = async (folder: string): Promise<boolean> =>
    (await readTextIfPresent(join(folder, SIDECAR))) === sidecarOf(inventoryDigest);
  if (!(await isRewritten(present))) {
    if (!(await isRewritten(fresh))) {
      const lost = `Object ${objectId} as it is after its erasure is neither in the archive nor in pending/${pendingFolder}.`;
      throw new WharfError('archive-damaged', lost);
    }
    await exchange(fresh, present);
  }
  await syncPath(dirname(present));
}
