import { sql } from 'drizzle-orm';
import type { Principal } from '../../../model/people/roles.js';
import type { Unit } from '../../../model/people/users.js';
import type { RecentPublication } from '../../../model/routes/pages.js';
import { type Db, rows } from '../../db/connection.js';
import { withInputs } from '../../objects/results.js';
import { countsAsUser, isReleasedTo } from '../../people/access.js';
import { UNIT_FIELDS } from '../../people/units.js';

// What the front page and the page for browsing start from.

/** Each object once, as its newest snapshot that is released to the principal. */
export async function recentPublications(db: Db, principal: Principal, limit: number): Promise<RecentPublication[]> {
  const found = await rows<RecentPublication>(
    db,
    sql`select shown.object_id as id, shown.number as snapshot, metadata, to_json(published_at) as "publishedAt"
    from (select * from snapshots where published_at is not null and ${isReleasedTo(principal)}) shown
    join versions on versions.object_id = shown.object_id and versions.number = shown.version
    where not exists (select from snapshots where object_id = shown.object_id and number > shown.number and ${isReleasedTo(principal)})
    order by published_at desc limit ${limit}`,
  );
  const listed = found.map((one) => ({ ...one, publishedAt: new Date(one.publishedAt).toISOString() }));
  return withInputs(db, principal, listed);
}

/** Users may know of every unit, and visitors of those that have published. */
export function unitsToBrowse(
  db: Db,
  principal: Principal,
  address?: string,
): Promise<Pick<Unit, 'address' | 'title'>[]> {
  const hasPublished = sql`exists (select from objects join snapshots on object_id = objects.id where unit_id = units.id and ${isReleasedTo(principal)})`;
  return rows(
    db,
    sql`select ${UNIT_FIELDS.address} as address, title from units
    where ${countsAsUser(principal) ? sql`true` : hasPublished} and ${address ? sql`lower(${UNIT_FIELDS.address}) = lower(${address})` : sql`true`} order by 1`,
  );
}
