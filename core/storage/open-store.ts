import { resolve } from 'node:path';
import { messageOf, systemCode } from '../../lib/errors.js';
import type { Home } from '../settings/home.js';
import { Archive } from './archive/archive.js';
import { folderOf } from './archive/layout.js';
import { FolderStore } from './folder-store.js';
import { checkRootFormat } from './format.js';
import type { StorageServices } from './services.js';
import { type Store, Unreachable } from './store.js';

const opened = new Map<string, Promise<Store>>();

/** The store at an `s3://` address or an absolute path. The S3 library is large, and is loaded only where it is used. */
export function openStore(address: string): Promise<Store> {
  const store =
    opened.get(address) ??
    (address.startsWith('s3://')
      ? import('./s3-store.js').then(({ S3Store }) => new S3Store(address))
      : Promise.resolve(new FolderStore(Archive.at(address))));
  opened.set(address, store);
  return store;
}

/** A folder may be given relative to the home. */
export function addressOfStore(given: string, home: Pick<Home, 'root'>): string {
  return given.startsWith('s3://') ? given : resolve(home.root, given);
}

export function replicaAddresses({ settings, home }: Pick<StorageServices, 'settings' | 'home'>): string[] {
  return [...new Set(settings.replicas.map((given) => addressOfStore(given, home)))];
}

/** Each object's folder in a store, and each entry that has no place in its layout. Plain files at the top are allowed. */
export async function* walkStore(store: Store, folder = ''): AsyncGenerator<{ path: string; objectId?: string }> {
  const depth = folder.length / 4;
  for (const name of (await store.children(folder)).sort()) {
    const path = folder + name;
    const objectId = /^urn%3adatawharf%3a(\w+)\/$/.exec(name)?.[1];
    if (objectId && path === `${folderOf(objectId)}/`) yield { path, objectId };
    else if (depth < 3 && /^[0-9a-f]{3}\/$/.test(name)) yield* walkStore(store, path);
    else if (depth > 0 || (name.endsWith('/') && name !== 'extensions/' && name !== 'lost+found/')) yield { path };
  }
}

/** The ids of all of Datawharf's objects that have a folder in a store. */
export async function* objectsIn(store: Store): AsyncGenerator<string> {
  for await (const { objectId } of walkStore(store)) if (objectId) yield objectId;
}

/** A store that a newer program has written to is as good as away. */
export async function checkUsable(store: Store): Promise<void> {
  await store.checkPresent();
  await checkRootFormat(store).catch((error) => {
    throw systemCode(error) === 'newer-format' ? new Unreachable(store.address, messageOf(error), error) : error;
  });
}
