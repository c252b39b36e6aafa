import { type SQL, sql } from 'drizzle-orm';
import { type Db, rows } from '../db/connection.js';
import { HAS_PLACE } from './environments.js';

/** How many of a user's operations are searched for their last turn. One that lies further back counts as none. */
const LOOK_BACK = 1000;

/**
 * The queued tasks that get an environment's free places. Each goes to the user who holds the fewest, and among equals to
 * the one whose last turn is longest ago. A user's own tasks go in the order of their submission.
 */
export async function nextInTurn(tx: Db, environment: string, isServed: SQL, places: number): Promise<string[]> {
  if (places <= 0) return [];
  const isHere = sql`environment = ${environment}`;
  // Tasks reach the queue in any order, so one that is still on its way holds back its owner's later ones.
  const isOnItsWay = sql`phase = 'SCHEDULED' and queue is null and node is null and not cancel_requested and error is null`;
  const query = sql`with owners as materialized (
      select owner_id, count(*) filter (where ${HAS_PLACE}) as held,
        min(position) filter (where ${isOnItsWay}) as arriving, min(position) filter (where queue = 'node') as first
      from operations where not done and ${isHere} group by owner_id),
    turns as materialized (
      select owners.*, (
          select coalesce((jsonb_path_query_first(timeline, '$[*] ? (@.phase == "PREPARING" || @.phase == "PROCESSING").startedAt') #>> '{}')::timestamptz, now())
          from (select position, environment, node, timeline from operations
            where owner_id = owners.owner_id and position < first order by position desc limit ${LOOK_BACK}) earlier
          where ${isHere} and node is not null order by position desc limit 1) as last_turn
      from owners where first is not null)
    select id from operations join turns using (owner_id)
    where not done and ${isHere} and queue = 'node' and ${isServed} and (arriving is null or position < arriving)
    order by held + row_number() over (partition by owner_id order by position), last_turn nulls first, position
    limit ${places}`;
  return (await rows<{ id: string }>(tx, query)).map(({ id }) => id);
}
