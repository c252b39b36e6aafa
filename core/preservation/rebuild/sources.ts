import { messageOf, WharfError } from '../../../lib/errors.js';
import type { Archive } from '../../storage/archive/archive.js';
import { DECLARATION } from '../../storage/archive/layout.js';
import { FolderStore } from '../../storage/folder-store.js';
import { checkRootFormat } from '../../storage/format.js';
import { openStore } from '../../storage/open-store.js';
import { type Store, Unreachable } from '../../storage/store.js';
import { hasObjects } from '../registry/keep-registry.js';
import { REGISTRY_FILE, type Reading, readRegistry } from '../registry/registry-file.js';
import type { FoundRegistry } from './load-registry.js';

/** What a rebuild reads. */
export interface Sources {
  /** The newest that is sound. */
  registry?: FoundRegistry;
  /** Those of this installation that can be reached. They stand in for damaged files. */
  replicas: Store[];
  /** Those to copy back to the online roots first. */
  toCopyBack: Store[];
  /** Why some were passed over. */
  remarks: string[];
}

async function registryIn(store: Store): Promise<Reading<FoundRegistry>> {
  await checkRootFormat(store);
  const found = await readRegistry(store);
  return typeof found === 'string' ? found : { ...found, store };
}

function sound(reading: Reading<FoundRegistry> | undefined): FoundRegistry[] {
  return typeof reading === 'object' ? [reading] : [];
}

async function openReplica(address: string): Promise<[Store, Reading<FoundRegistry>]> {
  const store = await openStore(address);
  await store.checkPresent();
  return [store, await registryIn(store)];
}

/** It writes nothing. `from` is the replica that was asked for, and `configured` are those of the settings. */
export async function findSources(archive: Archive, from: string | undefined, configured: string[]): Promise<Sources> {
  const online = new FolderStore(archive);
  if (from === online.address)
    throw new WharfError('invalid-request', `${from} is the home's own archive. Leave out --from.`);
  const state = await online.probe();
  if (state === 'other')
    throw new WharfError(
      'cannot-start',
      `${online.address} is neither empty nor an OCFL storage root. Put back its ${DECLARATION}, or move it away.`,
    );
  const own = state === 'root' ? await registryIn(online) : 'missing';

  const remarks: string[] = [];
  const readings = new Map(from ? [await openReplica(from)] : []);
  for (const address of configured.filter((one) => one !== from)) {
    await openReplica(address).then(
      (opened) => readings.set(...opened),
      (error) => (error instanceof Unreachable ? remarks.push(messageOf(error)) : Promise.reject(error)),
    );
  }
  if (state === 'empty' && readings.size === 0) {
    const advice = 'Mount its disk, or name a replica with --from.';
    throw new WharfError('cannot-start', [`There is no archive at ${online.address}.`, advice, ...remarks].join(' '));
  }

  const theirs = [...readings.values()].flatMap(sound);
  const [asked] = theirs.filter(({ store }) => store.address === from);
  const [ours] = sound(own);
  const { installation } = asked ?? ours ?? theirs[0] ?? {};
  if (ours && ours.installation !== installation && (await hasObjects(online)))
    throw new WharfError(
      'cannot-start',
      `${from} and ${online.address} belong to different installations. Rebuild into an empty home.`,
    );
  for (const { store } of theirs.filter((one) => one.installation !== installation)) {
    remarks.push(`The store ${store.address} belongs to another installation.`);
    readings.delete(store);
  }

  const [registry] = [...sound(own), ...theirs]
    .filter((one) => one.installation === installation)
    .sort((one, other) => other.serial - one.serial);
  const replicas = [...readings.keys()];
  // The archive gets its registry last, so a copy that was interrupted is taken up again.
  const isBehind = own === 'missing' || (ours !== undefined && registry !== ours);
  if (own === 'damaged') remarks.push(`${REGISTRY_FILE} in ${online.address} is damaged.`);
  return { registry, replicas, toCopyBack: from ? replicas.slice(0, 1) : isBehind ? replicas : [], remarks };
}
