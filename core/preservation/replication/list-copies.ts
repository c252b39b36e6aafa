import { isAdministrator, type Principal } from '../../../model/people/roles.js';
import type { CopyState } from '../../../model/routes/pages.js';
import { ONLINE } from '../../../model/storage/storage.js';
import { accessTo } from '../../people/access.js';
import { copiesOf } from '../../storage/copies.js';
import { replicaAddresses } from '../../storage/open-store.js';
import type { StorageServices } from '../../storage/services.js';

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
