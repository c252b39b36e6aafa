import { sql } from 'drizzle-orm';
import { fromNow, rows } from '../../core/db/connection.js';
import { forIdleObjects } from '../../core/objects/idle-objects.js';
import { liftDueEmbargoes } from '../../core/publishing/embargoes.js';
import type { PublishingServices } from '../../core/publishing/services.js';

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
