// What studies and investigations have in common.
import { isDeepStrictEqual } from 'node:util';
import { type SQL, sql } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import { quote } from '../../../lib/paths.js';
import { checkPeriod, type Described } from '../../../model/objects/studies.js';
import { atLeast, type Role } from '../../../model/people/roles.js';
import { type Db, rows } from '../../db/connection.js';
import type { investigations, studies } from '../../db/schema/studies.js';

type DescribedRow = Omit<typeof investigations.$inferSelect, 'studyId' | 'requiredSchemas'>;

const NAMED_UNITS = sql`(select units.id, organisations.name || '/' || units.name as name
  from units join organisations on organisations.id = units.organisation_id) named`;

export function unitNamesOf(table: typeof studies | typeof investigations): SQL<string[]> {
  return sql`array(select name from ${NAMED_UNITS}
    where named.id in (select json_array_elements_text(${table}.unit_ids)) order by name)`;
}

export async function unitIdsOf(db: Db, names: string[] | undefined): Promise<string[] | undefined> {
  if (!names) return undefined;
  const found = await rows<{ wanted: string; id: string | null }>(
    db,
    sql`select wanted, id from unnest(${sql.param(names)}::text[]) wanted
      left join ${NAMED_UNITS} on lower(name) = lower(wanted) or id = wanted order by id`,
  );
  const ids = found.map(({ wanted, id }) => {
    if (id) return id;
    throw new WharfError('not-found', `There is no unit ${quote(wanted)}. Give it as organisation/unit.`);
  });
  return [...new Set(ids)];
}

export function describedBy(row: DescribedRow, units: string[]): Described {
  const { id, title, notes, startDate, endDate, people, revision, createdAt } = row;
  return { id, title, notes, startDate, endDate, people, units, revision, createdAt: createdAt.toISOString() };
}

/** The fields of a change that differ from the row, with the next revision; undefined if there are none. */
export function effectiveChange<Row extends DescribedRow>(row: Row, change: Partial<Row>): Partial<Row> | undefined {
  const differing = Object.entries(change).filter(
    ([field, value]) => value !== undefined && !isDeepStrictEqual(value, row[field as keyof Row]),
  );
  if (differing.length === 0) return undefined;
  const changed = Object.fromEntries(differing) as Partial<Row>;
  checkPeriod({ ...row, ...changed });
  return { ...changed, revision: row.revision + 1 };
}

export function admitted<Found extends { role: Role }>(
  found: Found | undefined,
  needed: Role,
  { type, id }: { type: 'study' | 'investigation'; id: string },
): Found {
  if (!found) throw new WharfError('not-found', `There is no ${type} ${quote(id)} that you may read.`);
  if (atLeast(found.role, needed)) return found;
  throw new WharfError('forbidden', `That takes the role ${needed} in the group that owns ${type} ${id}.`);
}
