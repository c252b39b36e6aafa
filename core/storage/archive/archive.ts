import { mkdir, readdir, rename, rmdir, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { systemCode, WharfError } from '../../../lib/errors.js';
import {
  exists,
  makeFolderDurably,
  removeTree,
  syncPath,
  unlessMissing,
  writeFileDurably,
} from '../../../lib/files/files.js';
import { newId } from '../../../lib/ids.js';
import { DECLARATION, folderOf, ROOT_FILES, tombstoneOf } from './layout.js';

/** An OCFL storage root, and the folder beside it where its next versions are built. */
export class Archive {
  readonly root: string;
  readonly #beside: string;
  readonly #inside: string;

  constructor(home: { archive: string; pending?: string }) {
    this.root = home.archive;
    this.#inside = join(home.archive, 'extensions', 'datawharf-pending');
    this.#beside = home.pending ?? this.#inside;
  }

  /** A root outside the home, which builds its versions inside itself. */
  static at(root: string): Archive {
    return new Archive({ archive: root });
  }

  objectRoot(objectId: string): string {
    return join(this.root, folderOf(objectId));
  }

  contentFile(objectId: string, contentPath: string): string {
    return `${this.objectRoot(objectId)}/${contentPath}`;
  }

  isPresent(): Promise<boolean> {
    return exists(join(this.root, DECLARATION));
  }

  /** An unmounted disk looks like an empty folder, which must be neither written to nor taken for loss. */
  async checkPresent(): Promise<void> {
    if (!(await this.isPresent()))
      throw new WharfError('unavailable', 'The archive is not there. Is its disk mounted?');
  }

  async create(): Promise<void> {
    await mkdir(this.root, { recursive: true, mode: 0o700 });
    for (const [path, text] of ROOT_FILES) {
      const file = join(this.root, path);
      await makeFolderDurably(dirname(file), dirname(this.root));
      await writeFileDurably(file, text);
    }
  }

  /** Versions enter by a rename, which cannot cross file systems. A root on its own disk has to hold this folder itself. */
  async pendingRoot(): Promise<string> {
    await this.checkPresent();
    const [root, home] = await Promise.all([stat(this.root), stat(dirname(this.#beside))]);
    // A bind mount has the same device. Linux refuses a rename across it before it looks for the file.
    const trial = await rename(`${this.#beside}.absent`, join(this.root, 'absent')).catch(systemCode);
    return root.dev === home.dev && trial !== 'EXDEV' ? this.#beside : this.#inside;
  }

  /** Makes a folder there, and returns its path. */
  async makePending(name: string): Promise<string> {
    const root = await this.pendingRoot();
    for (let tries = 1; ; tries++) {
      try {
        await mkdir(root, { recursive: true, mode: 0o700 });
        await mkdir(join(root, name), { recursive: true });
        return join(root, name);
      } catch (error) {
        // Another writer, who has finished, removes the folders above while they are empty.
        if (systemCode(error) !== 'ENOENT' || tries === 10) throw error;
      }
    }
  }

  /** Takes an object out in one step. A tombstone is a plain file in the root, which OCFL allows. */
  async removeObject(objectId: string, tombstone?: string): Promise<void> {
    const [folder, pending] = [this.objectRoot(objectId), await this.makePending(objectId)];
    if (tombstone) await writeFileDurably(join(this.root, tombstoneOf(objectId)), tombstone);
    await unlessMissing(rename(folder, join(pending, newId(6))));
    await unlessMissing(syncPath(dirname(folder)));
    // Only the empty ones of the folders above it go.
    for (let above = dirname(folder); above !== this.root; above = dirname(above))
      await rmdir(above).catch(() => undefined);
    await this.removePending(objectId);
  }

  /** Names of what is being built, or was left by a crash. Each starts with its operation's id. */
  async listPending(): Promise<string[]> {
    const lists = await Promise.all(
      [...new Set([this.#beside, this.#inside])].map((folder) => unlessMissing(readdir(folder))),
    );
    return lists.flatMap((names) => names ?? []);
  }

  async removePending(name: string): Promise<void> {
    for (const folder of [this.#beside, this.#inside]) await removeTree(join(folder, name));
    // OCFL allows no empty folder in a storage root.
    await rmdir(this.#inside).catch(() => undefined);
  }
}
