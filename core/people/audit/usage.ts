import { type SQL, sql } from 'drizzle-orm';
import type { Usage, UsageFilter } from '../../../model/people/audit.js';
import { atLeast, isAdministrator, type UserPrincipal } from '../../../model/people/roles.js';
import { type Db, rows } from '../../db/connection.js';
import { keyOfCursor, type Page, type PageRequest, pageOf } from '../../db/paging.js';
import { roleInGroup } from '../access.js';

export interface Tally {
  object: string;
  /** The staged download, if it is one. It is counted once, however often it is given. */
  operation?: string;
  downloads: number;
}

export async function addDownloads(db: Db, tallies: Tally[]): Promise<void> {
  // Rows are locked in one order, so that two processes cannot deadlock.
  await db.execute(sql`
    with tallies as (
      select * from json_to_recordset(${JSON.stringify(tallies)}) as tally(object text, operation text, downloads int)),
    uncounted as (
      insert into counted_downloads select id from operations where id in (select operation from tallies) order by id
      on conflict do nothing returning operation_id)
    insert into download_counts (group_id, unit_id, day, downloads)
    select group_id, unit_id, (now() at time zone 'UTC')::date, sum(case when operation is null then downloads else 1 end)
    from tallies join objects on objects.id = tallies.object
    where operation is null or operation in (select operation_id from uncounted)
    group by group_id, unit_id order by group_id, unit_id
    on conflict (group_id, unit_id, day) do update set downloads = download_counts.downloads + excluded.downloads`);
}

/** Selects `id`, `unit_id` and `group_name` of each group or unit that the user answers for. */
function accountsOf(user: UserPrincipal, by: UsageFilter['by']): SQL {
  if (by === 'group') {
    return sql`select id, unit_id, name as group_name from groups managed
      where ${roleInGroup(user, sql`managed.id`)} >= 'MANAGER'`;
  }
  const administers = sql`${atLeast(user.maxRole, 'MANAGER')}
    and id in (select unit_id from unit_members where user_id = ${user.id} and admin)`;
  return sql`select id, id as unit_id, null::text as group_name from units where ${isAdministrator(user)} or ${administers}`;
}

export async function reportUsage(
  db: Db,
  user: UserPrincipal,
  { by, since, until, cursor, limit }: UsageFilter & PageRequest,
): Promise<Page<Usage>> {
  const owner = sql.identifier(`${by}_id`);
  const found = await rows<Usage & { key: string }>(
    db,
    sql`with named as (
      select accounts.id, organisations.name || '/' || units.name as unit, group_name,
        concat_ws(' ', organisations.name, units.name, group_name) collate "C" as key
      from (${accountsOf(user, by)}) accounts join units on units.id = accounts.unit_id
        join organisations on organisations.id = units.organisation_id)
    select key, unit, group_name as "group", held.objects, held.bytes, fetched.downloads
    from (select * from named where key > ${cursor ? keyOfCursor(cursor) : ''} order by key limit ${limit + 1}) page,
      lateral (select count(*) filter (where head > 0 and deleted_at is null) as objects,
        coalesce(sum(stored_bytes), 0)::bigint as bytes from objects where ${owner} = page.id) held,
      lateral (select coalesce(sum(downloads), 0)::bigint as downloads from download_counts
        where ${owner} = page.id and day between ${since ?? '-infinity'} and ${until ?? 'infinity'}) fetched
    order by key`,
  );
  const { items, next } = pageOf(found, limit, ({ key }) => key);
  return { items: items.map(({ key: _, ...usage }) => usage), next };
}
