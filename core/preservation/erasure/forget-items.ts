// An item's row has a name from its task's input, and a log that may repeat what is in its files.

import { type SQL, sql } from 'drizzle-orm';
import { type Db, isAnyOf, rows } from '../../db/connection.js';

/** `isErased` is a condition on a row of `items`. A task that is at work on erased files is stopped, and then forgets its own. */
export async function forgetItemsOf(tx: Db, object: string, isErased: SQL): Promise<void> {
  const tasks = sql`select id from operations where kind = 'task' and parent_id is null and outcome -> 'items' is not null
    and (done or result_stored) and (object_id = ${object} or strpos(plan::text, ${object}) > 0)`;
  const told = await rows<{ id: string }>(
    tx,
    sql`with gone as (delete from items where task_id = any(array(${tasks})) and ${isErased} returning task_id)
      select distinct task_id as id from gone`,
  );
  if (told.length === 0) return;
  const isTold = isAnyOf(
    sql`id`,
    told.map(({ id }) => id),
  );
  // A retry finds its items anew, and a failure's message names one.
  await tx.execute(
    sql`update operations set checkpoint = (checkpoint::jsonb - 'hasItems')::json where ${isTold} and not result_stored`,
  );
  await tx.execute(sql`update operations set error = error || '{"message": "Some items failed, and files have been erased since."}'
    where error is not null and (${isTold} or id in (select pipeline_id from operations where ${isTold}))`);
}

/** Whether the row of `items` in scope has a file of the selection, in whichever subfolder its input was put. */
export const HAS_ERASED_FILE = sql`path in (
  with recursive above (path) as (select path from erased
      union select regexp_replace(path, '/[^/]*$', '') from above),
    placed (folder) as (select '' union select input ->> 'folder' || '/'
      from operations, json_array_elements(plan #> '{recipe,inputs}') input where kind = 'task' and outcome -> 'items' is not null)
  select folder || path from above, placed)`;
