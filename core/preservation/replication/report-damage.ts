import { and, sql } from 'drizzle-orm';
import { newId } from '../../../lib/ids.js';
import type { VerificationPlan } from '../../../model/plans.js';
import { type Db, transaction } from '../../db/connection.js';
import { copies } from '../../db/schema/storage.js';
import { addOperation, type OperationRow } from '../../operations/operations.js';
import { firstAdministrator } from '../../people/users.js';
import { addMissingCopies, isCopy } from '../../storage/copies.js';
import type { PreservationServices } from '../services.js';

/** Reads of a file that has no good copy must not have its object verified over and over. */
const QUIET_AFTER_REPORT = sql`interval '1 hour'`;

/** For a verification that the server starts by itself. It is the first administrator's, so that all of them see it. */
export async function addOwnVerification(
  { settings }: PreservationServices,
  tx: Db,
  summary: string,
  plan: VerificationPlan,
): Promise<OperationRow | undefined> {
  const owner = await firstAdministrator(tx);
  return (
    owner &&
    addOperation(
      tx,
      newId(),
      { kind: 'verification', ownerId: owner.id, objectId: plan.object, summary, plan },
      settings.stagingTtlMs,
    )
  );
}

/** Marks a copy as damaged, so that reads avoid it, and starts its repair. It never throws. */
export async function reportDamage(
  services: PreservationServices,
  objectId: string,
  store: string,
  path: string,
): Promise<void> {
  const { catalog, dispatcher, log } = services;
  log.error({ object: objectId, store, path }, 'A stored file is missing or does not match its digest');
  try {
    const operation = await transaction(catalog, async (tx) => {
      await addMissingCopies(tx, { object: objectId });
      const { rowCount } = await tx
        .update(copies)
        .set({ damaged: true, reportedAt: sql`now()` })
        .where(
          and(
            isCopy(objectId, store),
            sql`(not damaged or coalesce(reported_at < now() - ${QUIET_AFTER_REPORT}, true))`,
          ),
        );
      return rowCount ? addOwnVerification(services, tx, `Repair object ${objectId}`, { object: objectId }) : undefined;
    });
    if (operation)
      dispatcher
        .start(operation)
        .catch((error) => log.warn({ operation: operation.id, err: error }, 'Could not start a workflow'));
  } catch (error) {
    log.warn({ object: objectId, err: error }, 'Could not start a repair');
  }
}
