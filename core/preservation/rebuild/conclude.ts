import { sql } from 'drizzle-orm';
import { WORLD } from '../../../model/people/roles.js';
import { HARVESTER } from '../../../model/publishing/publications.js';
import { type Db, inBatches } from '../../db/connection.js';
import { events } from '../../db/schema/events.js';
import { objects } from '../../db/schema/objects.js';
import { ALL_SNAPSHOTS } from '../../objects/pids.js';
import { endOrphanedLinks } from '../../people/link-endings.js';
import { recoverOaiRecord } from '../../publishing/oai-records.js';
import { resetErasedReplicas } from '../../storage/erasures.js';
import { passPosition, recountUnits } from './object-rows.js';

/** In the order in which harvesters first saw them. */
async function recoverOaiRecords(tx: Db): Promise<void> {
  const onceHarvested = sql`select subject_id as id from events join objects on objects.id = subject_id
    where subject_type = 'object' and type in ('PUBLICATION', 'SHARING') and case
      when external then false
      when type = 'PUBLICATION' then details ->> 'audience' = ${WORLD}
      when type = 'SHARING' then details #>> '{user,id}' = ${HARVESTER} and (details ->> 'role')::role >= 'GUEST' end
    group by subject_id order by min(events.position)`;
  for await (const batch of inBatches<{ id: string }>(tx, onceHarvested))
    for (const { id } of batch) await recoverOaiRecord(tx, id);
}

/** Works out what spans objects, once all of them are in the catalog. */
export async function concludeRebuild(tx: Db): Promise<void> {
  for (const table of [objects, events]) await passPosition(tx, table, sql`select max(position) from ${table}`);
  await recountUnits(tx);
  await resetErasedReplicas(tx);
  await recoverOaiRecords(tx);
  await endOrphanedLinks(tx, null);
  // The archive does not say whether a registrar has heard of a withdrawal, or of the embargo that a later snapshot has brought.
  await tx.execute(sql`update pids set update_at = now() from snapshots
    where snapshots.object_id = pids.object_id and pids.snapshot in (${ALL_SNAPSHOTS}, snapshots.number)
      and (withdrawn_at is not null or embargoed_until is not null and exists (select from snapshots later
        where later.object_id = snapshots.object_id and later.number > snapshots.number))`);
}
