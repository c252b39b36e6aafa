import { sql } from 'drizzle-orm';
import { rows } from '../../core/db/connection.js';
import { withLock } from '../../core/db/lock.js';
import { operations } from '../../core/db/schema/operations.js';
import { addOwnVerification } from '../../core/preservation/replication/report-damage.js';
import type { PreservationServices } from '../../core/preservation/services.js';
import type { Run } from '../../model/operations/runs.js';

/** Starts the regular verification, unless the last one is still at work or there is nothing to verify. */
export async function startDueVerification(
  services: PreservationServices,
  _run: Run,
  signal: AbortSignal,
): Promise<void> {
  const { catalog, dispatcher, settings } = services;
  const added = await withLock(
    catalog,
    'regular verification',
    async (tx) => {
      const isRunning = await tx.$count(
        operations,
        sql`not done and kind = 'verification' and plan ->> 'budget' is not null`,
      );
      if (isRunning || (await rows(tx, sql`select from objects limit 1`)).length === 0) return undefined;
      return addOwnVerification(services, tx, 'Verify the longest-unchecked objects', {
        budget: settings.verify.budget,
      });
    },
    signal,
  );
  if (added) await dispatcher.start(added);
}
