import { getTableName, type SQL, sql } from 'drizzle-orm';
import type { PgTable } from 'drizzle-orm/pg-core';
import { erasures } from '../../db/schema/erasures.js';
import { tombstones } from '../../db/schema/objects.js';
import { groups, memberships, organisations, unitMembers, units, users } from '../../db/schema/people.js';
import { allowedHosts, openRules } from '../../db/schema/policies.js';
import { oaiRecords, pids } from '../../db/schema/publishing.js';
import { identities } from '../../db/schema/sign-in.js';
import { contentSchemas, investigations, studies } from '../../db/schema/studies.js';
import { environments, pipelines, properties, retiredApps, taskRules } from '../../db/schema/tasks.js';
import { type Columns, columnOf, columnsOf, listOf } from '../rebuild/temporary-tables.js';

// What the registry holds. The trigger `registry_changed` has to be on each table that it comes from.

export interface Section {
  name: string;
  columns: Columns;
  /** What follows FROM. */
  source: SQL;
}

export interface TableSection extends Section {
  table: PgTable;
  /** Whether a row that the registry lacks has been removed. */
  isRemovable: boolean;
}

function sectionOf(
  table: PgTable,
  { without = [] as string[], where = sql`true`, isRemovable = true } = {},
): TableSection {
  const columns = columnsOf(table, without);
  return { name: getTableName(table), table, columns, source: sql`${table} where ${where}`, isRemovable };
}

const LASTING = { isRemovable: false };
const OF_PURGED = { ...LASTING, where: sql`object_id in (select object_id from tombstones)` };

/** Each comes after those that it refers to. */
export const TABLE_SECTIONS = [
  sectionOf(organisations, LASTING),
  sectionOf(units, { ...LASTING, without: ['used'] }),
  sectionOf(groups, LASTING),
  sectionOf(users, LASTING),
  ...[memberships, unitMembers, identities, contentSchemas, studies, investigations].map((table) => sectionOf(table)),
  ...[properties, environments, retiredApps, taskRules, allowedHosts, openRules].map((table) => sectionOf(table)),
  sectionOf(pipelines, LASTING),
  sectionOf(tombstones, LASTING),
  sectionOf(erasures, LASTING),
  sectionOf(pids, OF_PURGED),
  sectionOf(oaiRecords, OF_PURGED),
];

// These two hold ids and no secrets. They keep a restored backup from bringing back a credential or subscription that has been ended.

export const REVOCATIONS: Section = {
  name: 'revocations',
  columns: { id: 'text', revokedAt: 'timestamptz' },
  source: sql`(select id, revoked_at from tokens where revoked_at is not null and (expires_at is null or expires_at > now())
    union select id, removed_at from subscriptions where removed_at is not null union select id, revoked_at from revocations) ended`,
};

export const PASSWORD_CHANGES: Section = {
  name: 'password_changes',
  columns: { userId: 'text', changeId: 'text' },
  source: sql`passwords`,
};

export const SECTIONS: Section[] = [...TABLE_SECTIONS, REVOCATIONS, PASSWORD_CHANGES];

/** Selects `section` and `row`. Being one statement, it sees all tables at the same moment. */
export function selectRegistry(): SQL {
  const selects = SECTIONS.map(({ name, columns, source }) => {
    const fields = listOf(columns, (field) => sql`${columnOf(field)} as ${sql.identifier(field)}`);
    return sql`select ${name}::text as section, row_to_json(chosen) as row from (select ${fields} from ${source}) chosen`;
  });
  return sql.join(selects, sql` union all `);
}
