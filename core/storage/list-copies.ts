import { accessTo } from '../catalog/access.js';
import { copiesOf } from '../catalog/copies.js';
import { isAdministrator, type Principal } from '../model/roles.js';
import type { CopyState } from '../model/routes/pages.js';
import { ONLINE } from '../model/storage.js';
import { replicaAddresses } from './open-store.js';
import type { StorageServices } from './services.js';

/** One for each store, the online one first. */
export async function listCopies(
  services: StorageServices,
  principal: Principal,
  reference: string,
): Promise<CopyState[]> {
  const { object } = await accessTo(services.catalog, principal, reference, 'GUEST');
  const known = await copiesOf(services.catalog, object.id);
  return [ONLINE, ...replicaAddresses(services)].map((store) => {
    const copy = known.find((one) => one.store === store);
    const state = copy && (copy.damaged ? 'damaged' : copy.dueAt ? 'lagging' : 'good');
    return { store: isAdministrator(principal) ? store : undefined, state };
  });
}
