import { sql } from 'drizzle-orm';
import type { Principal } from '../../model/people/roles.js';
import type { Indexing } from '../../model/search/search.js';
import { type Db, only, rows } from '../db/connection.js';
import { keyOfCursor, type PageRequest, pageOf } from '../db/paging.js';
import { accessTo } from '../people/access.js';
import { IS_PENDING, joinCard, NAME_OF_SOURCE } from './visibility.js';

export async function countPending(db: Db, principal: Principal): Promise<number> {
  const query = sql`select count(*) from (
      select object_id from search_progress where changes_seen < changes
      union select object_id from search_extractions where not done) busy
    ${joinCard(principal, sql`busy.object_id`)} where ${IS_PENDING}`;
  return only(await rows<{ count: number }>(db, query)).count;
}

export async function indexingOf(
  db: Db,
  principal: Principal,
  reference: string,
  page: PageRequest,
): Promise<Indexing> {
  const { id } = (await accessTo(db, principal, reference)).object;
  const card = sql`(select) one ${joinCard(principal, sql`${id}`)}`;
  const [state] = await rows<{ pending: boolean }>(db, sql`select ${IS_PENDING} as pending from ${card}`);
  const found = await rows<Indexing['items'][number] & { place: string }>(
    db,
    sql`select * from (
        select source.kind as source, ${NAME_OF_SOURCE} as name, problem, source.kind || ' ' || source.key as place
        from ${card} join search_extractions source on source.object_id = ${id} and done and problem is not null) skipped
      where name is not null and place > ${page.cursor ? keyOfCursor(page.cursor) : ''}
      order by place limit ${page.limit + 1}`,
  );
  const { items, next } = pageOf(found, page.limit, ({ place }) => place);
  return { pending: state?.pending ?? false, items: items.map(({ place, ...item }) => item), next };
}
