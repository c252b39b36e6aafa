import { sql } from 'drizzle-orm';
import { finishPendingWrite, objectsWithPendingWrites } from '../../core/objects/change.js';
import { forIdleObjects } from '../../core/objects/idle-objects.js';
import { asKind, updateOperation } from '../../core/operations/operations.js';
import { isLive } from '../../core/operations/transitions.js';
import { awaitedBy } from '../../core/preservation/erasure/outstanding.js';
import type { PreservationServices } from '../../core/preservation/services.js';
import { forOperations } from './each.js';

/** Brings into the archive what a crash or a full disk has left pending. */
export async function finishPendingWrites(services: PreservationServices): Promise<void> {
  await forIdleObjects(services, await objectsWithPendingWrites(services.catalog), (object, noWaiting) =>
    finishPendingWrite(services, object, noWaiting),
  );
}

/** Lets an erasure end once its replicas have come back, and have been erased. */
export function concludeErasures(services: PreservationServices): Promise<void> {
  return forOperations(services, sql`not done and kind = 'erasure' and waiting_for is not null`, async (operation) => {
    const waitingFor = await awaitedBy(services, asKind(operation, 'erasure'));
    await updateOperation(services.catalog, operation.id, { waitingFor }, isLive(operation));
    if (!waitingFor) await services.dispatcher.wake(operation);
  });
}
