import { and, desc, eq, lt, type SQL, sql } from 'drizzle-orm';
import type { ObjectSummary } from '../../model/objects/objects.js';
import type { Principal } from '../../model/people/roles.js';
import type { Db } from '../db/connection.js';
import { type Page, type PageRequest, pageOf, positionOfCursor } from '../db/paging.js';
import { objects } from '../db/schema/objects.js';
import { isInsider as isInsiderOf, isReadable, newestReadableVersion, placesOfReadable } from '../people/access.js';
import { findGroup } from '../people/groups.js';
import { unitAddress } from '../people/units.js';
import { shownColumn } from '../people/visible-objects.js';
import { isListed, withInputs } from './results.js';

function isInUnit(address: string): SQL {
  return sql`objects.unit_id = (select id from units where lower(${unitAddress(sql`units.id`)}) = lower(${address}))`;
}

/** As of the revision that the principal is shown of the object in scope. */
function hasMembers(principal: Principal): SQL {
  const revision = shownColumn(principal, 'revision');
  return sql`exists (select from annotations where object_id = objects.id and kind = 'members' and json_array_length(value) > 0
    and since <= ${revision} and (until is null or until > ${revision}))`;
}

export async function listObjects(
  db: Db,
  principal: Principal,
  page: PageRequest & { group?: string; unit?: string; collections?: boolean; intermediate?: boolean },
): Promise<Page<ObjectSummary>> {
  const ofGroup =
    page.group && sql`${isInsiderOf(principal)} and objects.group_id = ${(await findGroup(db, page.group))?.id ?? ''}`;
  const newestIn = (place: SQL) =>
    db
      .select({
        id: objects.id,
        position: objects.position,
        createdAt: objects.createdAt,
        version: sql<number>`${newestReadableVersion(principal)}`,
        title: sql<string>`${shownColumn(principal, 'metadata')} ->> 'title'`,
      })
      .from(objects)
      .where(
        and(
          place,
          isReadable(principal),
          ofGroup || undefined,
          page.unit ? isInUnit(page.unit) : undefined,
          page.collections ? hasMembers(principal) : undefined,
          eq(objects.kind, 'data'),
          page.intermediate ? undefined : isListed(sql`objects.id`),
          lt(objects.position, positionOfCursor(page.cursor)),
        ),
      )
      .orderBy(desc(objects.position))
      .limit(page.limit + 1);
  const places = page.group ? [sql`true`] : await placesOfReadable(db, principal);
  const candidates = [];
  for (const place of places) candidates.push(...(await newestIn(place)));
  const found = [...new Map(candidates.map((row) => [row.id, row])).values()].sort((a, b) => b.position - a.position);
  const { items, next } = pageOf(found, page.limit, (row) => row.position);
  const listed = items.map(({ position, createdAt, ...row }) => ({ ...row, createdAt: createdAt.toISOString() }));
  return { items: await withInputs(db, principal, listed), next };
}
