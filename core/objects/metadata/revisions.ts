import { sql } from 'drizzle-orm';
import type { Revision } from '../../../model/objects/history.js';
import type { Metadata } from '../../../model/objects/metadata.js';
import type { Principal } from '../../../model/people/roles.js';
import { type Db, only, rows } from '../../db/connection.js';
import { type Page, type PageRequest, pageOf, positionOfCursor } from '../../db/paging.js';
import { accessTo, type ObjectRow } from '../../people/access.js';
import { mayReadObject, readableMembers } from '../../people/visible-objects.js';
import { getVersion } from '../objects.js';

type Found = Omit<Revision, 'metadata' | 'investigation'> & { rest: Pick<Revision, 'metadata' | 'investigation'> };

/** Newest first, and for insiders only. Related objects and members that the principal may not read are left out. */
export async function listRevisions(
  db: Db,
  principal: Principal,
  reference: string,
  page: PageRequest,
): Promise<Page<Revision>> {
  const { id, head } = (await accessTo(db, principal, reference, 'GUEST')).object;
  const edits = sql`select jsonb_agg(case when edit ->> 'kind' = 'document' then edit #- '{value,text}'
      when edit ->> 'kind' = 'members' and edit -> 'value' <> 'null'
        then jsonb_set(edit, '{value}', ${readableMembers(principal, sql`edit -> 'value'`)})
      else edit end)
    from jsonb_array_elements(change::jsonb -> 'annotations') edit
    where edit ->> 'kind' <> 'relation' or ${mayReadObject(principal, sql`split_part(edit ->> 'name', ' ', 2)`)}`;
  const found = await rows<Found>(
    db,
    sql`select number, created_at as "createdAt", (select name from users where id = created_by) as "user",
        (select min(number) from versions
          where object_id = ${id} and number <= ${head} and revision >= revisions.number) as version,
        coalesce((${edits}), '[]') as annotations, change::jsonb - 'annotations' as rest
      from revisions where object_id = ${id} and number < ${positionOfCursor(page.cursor)}::bigint
      order by number desc limit ${page.limit + 1}`,
  );
  const { items, next } = pageOf(found, page.limit, (row) => row.number);
  return {
    items: items.map(({ rest, ...row }) => ({ ...rest, ...row, createdAt: new Date(row.createdAt).toISOString() })),
    next,
  };
}

/** The last revision that was made while a version was the newest, with the descriptive metadata as it then stood. */
export async function lastEditUnder(
  db: Db,
  object: ObjectRow,
  version: number,
): Promise<{ revision: number; metadata: Metadata }> {
  if (version >= object.head) return { revision: object.revision, metadata: object.metadata };
  const [made, next] = [await getVersion(db, object.id, version), await getVersion(db, object.id, version + 1)];
  // What a deposit itself sets is recorded in one transaction with its version, and so at the same time.
  const edits = sql`revisions where object_id = ${object.id} and number > ${made.revision} and number <= ${next.revision}
    and not exists (select from events where subject_type = 'object' and subject_id = ${object.id}
      and type = 'CONTENT_MODIFICATION' and time = revisions.created_at)`;
  const last = only(
    await rows<{ revision: number | null; metadata: Metadata | null }>(
      db,
      sql`select (select max(number) from ${edits}) as revision, (select change -> 'metadata' from ${edits}
        and change -> 'metadata' is not null order by number desc limit 1) as metadata`,
    ),
  );
  return { revision: last.revision ?? made.revision, metadata: last.metadata ?? made.metadata };
}
