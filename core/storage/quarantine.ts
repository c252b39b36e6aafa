import { readdir, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Fingerprint } from '../../lib/digests.js';
import { exists, makeFolderDurably, removeTree, syncPath, unlessMissing } from '../../lib/files/files.js';
import { writeStream } from '../../lib/files/write-stream.js';
import { nameOf } from '../../lib/paths.js';
import type { Home } from '../settings/home.js';
import { Archive } from './archive/archive.js';
import { FolderStore } from './folder-store.js';
import type { Store } from './store.js';

/** How much of the end of a file's name is kept. A long one would leave no room for the digest. */
export const NAME_IN_QUARANTINE = 50;
export const DIGEST_IN_QUARANTINE = 16;

/** A file here, with the end of its former name and the start of its digest. */
interface Kept {
  file: string;
  name: string;
  digest: string;
}

/** Bytes that were taken out of a store. Only a purge or an erasure removes any. */
export class Quarantine {
  /** Only to be read from. */
  readonly store: Store;

  constructor(private readonly home: Pick<Home, 'quarantine' | 'root'>) {
    this.store = new FolderStore(Archive.at(home.quarantine));
  }

  /** Copies a file, and returns its path here. Equal bytes get the same one, so a repetition adds nothing. */
  async keep(store: Store, path: string, objectId: string | null, { sha256 }: Fingerprint): Promise<string> {
    const name = `${objectId ?? 'stores'}/${sha256.slice(0, DIGEST_IN_QUARANTINE)}-${[...nameOf(path)].slice(-NAME_IN_QUARANTINE).join('')}`;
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

  /** `spare` picks the files that are to stay. */
  async forget(objectId: string, spare?: (files: Kept[]) => Promise<string[]>): Promise<void> {
    const folder = join(this.home.quarantine, objectId);
    const files = (await unlessMissing(readdir(folder))) ?? [];
    const kept = files.map((file) => ({
      file,
      name: file.slice(DIGEST_IN_QUARANTINE + 1),
      digest: file.slice(0, DIGEST_IN_QUARANTINE),
    }));
    const spared = new Set(await spare?.(kept));
    if (spared.size === 0) return removeTree(folder);
    for (const file of files) if (!spared.has(file)) await rm(join(folder, file), { force: true });
  }
}
