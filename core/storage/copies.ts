import { and, desc, eq, gt, lt, type SQL, sql } from 'drizzle-orm';
import { type Copies, type FlaggedObject, ONLINE } from '../../model/storage/storage.js';
import type { Db } from '../db/connection.js';
import { type Page, type PageRequest, pageOf, positionOfCursor } from '../db/paging.js';
import { prepared } from '../db/prepared.js';
import { objects } from '../db/schema/objects.js';
import { copies, replicas } from '../db/schema/storage.js';

export type CopyRow = typeof copies.$inferSelect;

export function isCopy(objectId: string, store: string): SQL | undefined {
  return and(eq(copies.objectId, objectId), eq(copies.store, store));
}

export function copiesOf(db: Db, objectId: string): Promise<CopyRow[]> {
  return db.select().from(copies).where(eq(copies.objectId, objectId));
}

/** Call it in the transaction that records a change to the object's online copy. */
export async function markReplicasDue(tx: Db, id: string): Promise<void> {
  await prepared(
    tx,
    sql`with online as (insert into copies (object_id, store) values (${id}, ${ONLINE}) on conflict do nothing)
    insert into copies (object_id, store, due_at) select ${id}, address, clock_timestamp() from replicas
    on conflict (object_id, store) do update set due_at = excluded.due_at, failures = 0`,
  );
}

/** Gives a row in one store, or in all, to each object that lacks it, as after a rebuild or for a new replica. */
export async function addMissingCopies(db: Db, only: { store: string } | { object: string }): Promise<void> {
  await db.execute(sql`insert into copies (object_id, store, due_at, turn_at)
    select id, store, case when store <> ${ONLINE} then now() end, created_at
    from (select id, created_at, false as purged from objects where head > 0
          union all select object_id, purged_at, true from tombstones) known,
      (select ${ONLINE}::text as store union all select address from replicas) stores
    where ${'store' in only ? sql`store = ${only.store}` : sql`id = ${only.object}`} and not (purged and store = ${ONLINE})
      and not exists (select from copies where object_id = known.id and copies.store = stores.store)
    on conflict do nothing`);
}

/** For the row of `objects` in the query around it. */
function summaryOf(wanted: number): SQL<Copies> {
  const good = sql`count(*) filter (where not damaged and due_at is null)`;
  return sql`(select json_build_object('good', ${good}, 'wanted', ${wanted}::int,
      'lagging', count(*) filter (where not damaged and due_at is not null), 'damaged', count(*) filter (where damaged),
      'lost', coalesce(bool_or(lost), false), 'flagged', ${good} < ${wanted},
      'checkedAt', to_char(max(checked_at) at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"'))
    from copies where object_id = objects.id and (store = ${ONLINE} or store in (select address from replicas where active)))`;
}

export async function describeCopies(db: Db, id: string, wanted: number): Promise<Copies | undefined> {
  return (
    await db
      .select({ copies: summaryOf(wanted) })
      .from(objects)
      .where(eq(objects.id, id))
  )[0]?.copies;
}

export async function listFlagged(
  db: Db,
  wanted: number,
  { cursor, limit }: PageRequest,
): Promise<Page<FlaggedObject>> {
  const stores = 1 + (await db.$count(replicas, eq(replicas.active, true)));
  // With stores enough, only the few objects that have a damaged or lagging copy need a look.
  const suspects = sql`objects.id in (select object_id from copies where damaged union select object_id from copies where due_at is not null)`;
  const found = await db
    .select({
      id: objects.id,
      position: objects.position,
      title: sql<string>`metadata ->> 'title'`,
      copies: summaryOf(wanted),
    })
    .from(objects)
    .where(
      and(
        stores >= wanted ? suspects : undefined,
        gt(objects.head, 0),
        lt(objects.position, positionOfCursor(cursor)),
        sql`(${summaryOf(wanted)} ->> 'flagged')::boolean`,
      ),
    )
    .orderBy(desc(objects.position))
    .limit(limit + 1);
  const { items, next } = pageOf(found, limit, (row) => row.position);
  return { items: items.map(({ position, ...object }) => object), next };
}
