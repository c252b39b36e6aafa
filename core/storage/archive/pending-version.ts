import { constants } from 'node:fs';
import { copyFile, mkdir, rename, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { WharfError } from '../../../lib/errors.js';
import {
  exists,
  makeFolderDurably,
  readTextIfPresent,
  SyncList,
  syncPath,
  unlessMissing,
} from '../../../lib/files/files.js';
import { writeText } from '../../../lib/files/write-stream.js';
import { INVENTORY } from '../../../lib/ocfl/names.js';
import { addAncestors, parentOf } from '../../../lib/paths.js';
import type { Placement } from '../../../lib/threads/bulk-jobs.js';
import { onThread } from '../../../lib/threads/bulk-threads.js';
import type { Archive } from './archive.js';
import { inventoryText, type NextVersion } from './inventory.js';
import { OBJECT_DECLARATION, SIDECAR, sidecarOf } from './layout.js';

export type NewContent = Omit<Placement, 'target'> & { contentPath: string };

/** A version that is being built outside its object, laid out as it will be inside. */
export class PendingVersion {
  readonly #folders = new Set<string>();
  readonly #unsynced: SyncList;

  private constructor(
    private readonly folder: string,
    private readonly objectRoot: string,
  ) {
    this.#unsynced = new SyncList(folder);
  }

  static async begin(archive: Archive, objectId: string, name: string): Promise<PendingVersion> {
    const folder = await archive.makePending(name);
    return new PendingVersion(folder, archive.objectRoot(objectId));
  }

  /** Where a file can wait until it is known whether the object needs it. */
  scratchFile(name: string): string {
    return join(this.folder, `scratch-${name}`);
  }

  /** Returns the first content whose bytes do not have its digest, if there is one. */
  async addContents<Content extends NewContent>(
    contents: Content[],
    signal: AbortSignal,
  ): Promise<Content | undefined> {
    const files = contents.map((content) => ({ ...content, target: `${this.folder}/${content.contentPath}` }));
    for (const { target, contentPath } of files) {
      addAncestors(contentPath, this.#folders);
      this.#unsynced.add(target);
    }
    const folders = [...new Set(files.map(({ target }) => parentOf(target)))];
    return contents[await onThread('placeFiles', { folders, files }, signal)];
  }

  /** Has the disk write the contents while the catalog works. */
  beginSync(): void {
    this.#unsynced.begin();
  }

  async adoptScratchFile(name: string, contentPath: string): Promise<void> {
    addAncestors(contentPath, this.#folders);
    await mkdir(join(this.folder, parentOf(contentPath)), { recursive: true });
    await rename(this.scratchFile(name), join(this.folder, contentPath));
  }

  /** Writes the inventories and makes everything durable. Returns the inventory's digest. */
  async seal(version: NextVersion, previousDigest: string | undefined): Promise<string> {
    await this.#checkFollows(version, previousDigest);
    const name = `v${version.number}`;
    await mkdir(join(this.folder, name), { recursive: true });
    const inventory = join(this.folder, name, INVENTORY);
    const previous = previousDigest ? { file: join(this.objectRoot, INVENTORY), digest: previousDigest } : undefined;
    const { sha256 } = await writeText(inventory, inventoryText(version, previous));
    await copyFile(inventory, join(this.folder, INVENTORY), constants.COPYFILE_FICLONE);
    const small = { [`${name}/${SIDECAR}`]: sidecarOf(sha256), [SIDECAR]: sidecarOf(sha256) };
    if (!previous) small[OBJECT_DECLARATION.path] = OBJECT_DECLARATION.text;
    for (const [path, text] of Object.entries(small)) await writeFile(join(this.folder, path), text);
    for (const path of new Set([...Object.keys(small), INVENTORY, ...this.#folders, name, '.', '..'])) {
      this.#unsynced.add(join(this.folder, path));
    }
    await this.#unsynced.sync();
    return sha256;
  }

  /** A catalog from an old backup must not write over what the archive gained since. */
  async #checkFollows({ id, number }: NextVersion, previousDigest: string | undefined): Promise<void> {
    const found = await readTextIfPresent(join(this.objectRoot, SIDECAR));
    const expected = previousDigest && sidecarOf(previousDigest);
    if (found === expected && !(await exists(join(this.objectRoot, `v${number}`)))) return;
    throw new WharfError(
      'archive-damaged',
      `The archive and the catalog disagree about ${id}, so no version is added to it.`,
    );
  }
}

export interface SealedVersion {
  objectId: string;
  number: number;
  inventoryDigest: string;
  pendingFolder: string;
}

/** Moves a sealed version into its object. Each step is a rename, which only one caller can do, so any number may try. */
export async function installVersion(archive: Archive, version: SealedVersion): Promise<void> {
  const { objectId, number, inventoryDigest, pendingFolder } = version;
  const from = join(await archive.pendingRoot(), pendingFolder);
  const to = archive.objectRoot(objectId);
  if (number === 1) await makeFolderDurably(dirname(to), archive.root);
  for (const name of number === 1 ? [''] : [`v${number}`, INVENTORY, SIDECAR]) {
    await unlessMissing(rename(join(from, name), join(to, name)));
    await syncPath(dirname(join(to, name)));
  }
  if ((await readTextIfPresent(join(to, SIDECAR))) !== sidecarOf(inventoryDigest)) {
    // A purge can prune the empty folder that was just made for this object. The next try makes it again.
    if (await exists(join(from, SIDECAR))) throw new Error(`Version ${number} of ${objectId} is not moved yet.`);
    const lost = `Version ${number} of object ${objectId} is neither in the archive nor in pending/${pendingFolder}.`;
    throw new WharfError('archive-damaged', lost);
  }
}
