import { WharfError } from '../../lib/errors.js';
import type { Snapshot } from '../../model/objects/objects.js';
import type { UserPrincipal } from '../../model/people/roles.js';
import { logChange } from '../objects/change.js';
import type { ObjectServices } from '../objects/services.js';
import { manageObject } from '../objects/sharing.js';
import { findSnapshot, getSnapshot, presentSnapshot, updateSnapshot } from '../objects/snapshots.js';
import { refreshMembersRecords } from './oai-records.js';
import { markPidsOutdated } from './registration.js';
import { endLinksToWithdrawn } from './reviewer-links.js';

export async function withdrawSnapshot(
  services: ObjectServices,
  actor: UserPrincipal,
  reference: string,
  number: number,
  reason: string,
): Promise<Snapshot> {
  const withdrawn = await manageObject(services, actor, reference, async (tx, { object: { id } }) => {
    const snapshot = await findSnapshot(tx, id, number);
    if (!snapshot?.audience) throw new WharfError('not-found', `Object ${id} has no published snapshot ${number}.`);
    if (snapshot.withdrawnAt) return snapshot;
    const { time } = await logChange(tx, id, actor, 'DEACCESSION', { snapshot: number, reason });
    await updateSnapshot(tx, snapshot, { withdrawnAt: time, withdrawalReason: reason });
    await endLinksToWithdrawn(tx, actor, id, number);
    await markPidsOutdated(tx, id, number);

    return getSnapshot(tx, id, number);
  });
  await refreshMembersRecords(services.catalog, withdrawn.objectId);
  return presentSnapshot(withdrawn);
}
