// What operations and events repeat of an object.

import { eq, sql } from 'drizzle-orm';
import { type Db, rows } from '../../db/connection.js';
import { erasures } from '../../db/schema/erasures.js';
import { versions } from '../../db/schema/objects.js';
import { operations } from '../../db/schema/operations.js';
import { asKind, findOperation, isKind, updateOperation } from '../../operations/operations.js';
import { viewOf } from '../../transfers/ingest/staged-entries.js';
import { forgetAllItems } from './forget-items.js';
import { amendEvents } from './redact-log.js';

/** A purge leaves what the object's deposits and events quote of it. Returns the events to amend. */
export async function forgetQuotations(tx: Db, object: string): Promise<Map<string, object>> {
  const deposits = await tx
    .select()
    .from(operations)
    .where(sql`kind = 'ingest' and object_id = ${object} and result_stored`);
  for (const { id, plan, checkpoint } of deposits.map((row) => asKind(row, 'ingest'))) {
    const definition = plan.change === 'view' && { definition: { from: plan.definition.from } };
    await updateOperation(tx, id, {
      summary: `Deposit into object ${object}`,
      plan: { ...plan, ...definition, metadata: {}, defaultTitle: undefined, message: undefined },
      checkpoint: { ...checkpoint, metadata: undefined, defaultTitle: undefined, reviewed: undefined },
    });
  }
  await tx.execute(sql`update operations set summary = split_part(summary, ' ', 1) || ' object ' || ${object}
    where kind in ('publication', 'verification') and plan ->> 'object' = ${object}`);
  await forgetAllItems(tx, object);
  const revised = await rows<{ id: string; revision: number }>(
    tx,
    sql`select id, details -> 'revision' as revision from events
      where subject_type = 'object' and subject_id = ${object} and type = 'METADATA_MODIFICATION' and not external
        and (details -> 'metadata' is not null or details -> 'annotations' is not null)`,
  );
  return new Map(revised.map(({ id, revision }) => [id, { revision }]));
}

/** A restored backup has its operations and events as they were before any erasure since. */
export async function forgetErasedQuotations(tx: Db): Promise<void> {
  for (const { objectId, version, erasedAt } of await tx.select().from(erasures)) {
    if (version === null) await amendEvents(tx, await forgetQuotations(tx, objectId));
    // Which names have gone is no longer known.
    else await forgetAllItems(tx, objectId, sql`created_at < ${erasedAt}`);
    for (const { operationId, viewRules } of await tx.select().from(versions).where(eq(versions.objectId, objectId))) {
      const ingest = viewRules && (await findOperation(tx, operationId));
      if (!ingest || !isKind(ingest, 'ingest') || ingest.plan.change !== 'view') continue;
      const definition = viewRules[viewOf(ingest)];
      if (definition) await updateOperation(tx, operationId, { plan: { ...ingest.plan, definition } });
    }
  }
}
