import { sql } from 'drizzle-orm';
import { fromNow, rows } from '../../core/db/connection.js';
import { finishPendingWrite, objectsWithPendingWrites } from '../../core/objects/change.js';
import { asKind, updateOperation } from '../../core/operations/operations.js';
import { isLive } from '../../core/operations/transitions.js';
import { awaitedBy } from '../../core/preservation/erasure/outstanding.js';
import type { PreservationServices } from '../../core/preservation/services.js';
import { liftDueEmbargoes } from '../../core/publishing/embargoes.js';
import type { PublishingServices } from '../../core/publishing/services.js';
import { forIdleObjects, forOperations } from './each.js';

/** A publication that failed after it had released some members has no timer for them. */
export async function liftOverdueEmbargoes(services: PublishingServices): Promise<void> {
  const isOverdue = sql`embargoed_until < ${fromNow(-services.settings.heartbeatTimeoutMs)}`;
  const due = await rows<{ id: string }>(
    services.catalog,
    sql`select distinct object_id as id from snapshots where ${isOverdue}`,
  );
  await forIdleObjects(
    services,
    due.map(({ id }) => id),
    (object, noWaiting) => liftDueEmbargoes(services, sql`object_id = ${object} and ${isOverdue}`, noWaiting),
  );
}

/** Brings into the archive what a crash or a full disk has left pending. */
export async function finishPendingWrites(services: PublishingServices): Promise<void> {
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
