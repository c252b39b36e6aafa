import { WharfError } from '../../../lib/errors.js';
import type { Store } from '../../storage/store.js';
import type { PreservationServices } from '../services.js';
import { carryRegistry, registryStateOf, writeRegistry } from './keep-registry.js';
import { readRegistry } from './registry-file.js';

export { REGISTRY_FILE } from './registry-file.js';

const REPAIR_MS = 60_000;
const TRIES = 3;

/** Says what is wrong with a store's registry, if anything is. One that only lags is not wrong. */
export async function checkRegistry(
  { catalog, archive }: PreservationServices,
  store: Store,
): Promise<'changed' | 'missing' | undefined> {
  const { installation, serial, carriedTo } = await registryStateOf(catalog);
  const found = await readRegistry(store);
  if (found === 'missing')
    return (store.address === archive.root ? serial > 0 : carriedTo.includes(store.address)) ? 'missing' : undefined;
  if (found === 'damaged' || found.installation !== installation) return 'changed';
  return found.serial > (await registryStateOf(catalog)).serial ? 'changed' : undefined;
}

/**
 * Writes a good registry to a store. The caller has put the bad bytes in quarantine. It refuses to replace a sound one
 * that is newer than the catalog, or another's.
 */
export async function repairRegistry(services: PreservationServices, store: Store): Promise<void> {
  const signal = AbortSignal.timeout(REPAIR_MS);
  // A change can overtake the copy to a replica.
  for (let tries = 0; tries < TRIES; tries++) {
    await writeRegistry(services, signal, { anew: true });
    if (store.address === services.archive.root || (await carryRegistry(services, store, signal, { anew: true })))
      return;
  }
  throw new WharfError('unavailable', `The registry could not be copied to ${store.address}.`);
}
