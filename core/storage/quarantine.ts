import { rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Fingerprint } from '../../lib/digests.js';
import { exists, makeFolderDurably, removeTree, syncPath } from '../../lib/files/files.js';
import { writeStream } from '../../lib/files/write-stream.js';
import { nameOf } from '../../lib/paths.js';
import type { Home } from '../settings/home.js';
import { Archive } from './archive/archive.js';
import { FolderStore } from './folder-store.js';
import type { Store } from './store.js';

/** Bytes that were taken out of a store. Nothing here is removed, unless its object is purged. */
export class Quarantine {
  /** Only to be read from. */
  readonly store: Store;

  constructor(private readonly home: Pick<Home, 'quarantine' | 'root'>) {
    this.store = new FolderStore(Archive.at(home.quarantine));
  }

  /** Copies a file, and returns its path here. Equal bytes get the same one, so a repetition adds nothing. */
  async keep(store: Store, path: string, objectId: string | null, { sha256 }: Fingerprint): Promise<string> {
    // A long name would leave no room for the digest.
    const name = `${objectId ?? 'stores'}/${sha256.slice(0, 16)}-${[...nameOf(path)].slice(-50).join('')}`;
    const target = join(this.home.quarantine, name);
    if (await exists(target)) return name;
    const file = await store.open(path);
    if (!file) throw new Error(`${path} went before it could be put in quarantine.`);
    await makeFolderDurably(dirname(target), this.home.root);
    const temporary = `${target}.tmp`;
    await rm(temporary, { force: true });
    await writeStream(temporary, file.bytes);
    await rename(temporary, target);
    await syncPath(dirname(target));
    return name;
  }

  forget(objectId: string): Promise<void> {
    return removeTree(join(this.home.quarantine, objectId));
  }
}
