import { type SQL, sql } from 'drizzle-orm';
import { getTableConfig } from 'drizzle-orm/pg-core';
import { WharfError } from '../../../lib/errors.js';
import type { Db } from '../../db/connection.js';
import type { Store } from '../../storage/store.js';
import { type RegistryHeader, type RegistryRow, readRegistry } from '../registry/registry-file.js';
import {
  PASSWORD_CHANGES,
  REVOCATIONS,
  SECTIONS,
  TABLE_SECTIONS,
  type TableSection,
} from '../registry/registry-tables.js';
import { passPosition } from './object-rows.js';
import { type Columns, columnOf, listOf, RowSet, TemporaryTables } from './temporary-tables.js';

export interface FoundRegistry extends RegistryHeader {
  store: Store;
  sha256: string;
}

interface Loaded {
  columns: Columns;
  query: SQL;
}

async function readSections(tables: TemporaryTables, { store, sha256 }: FoundRegistry): Promise<Map<string, Loaded>> {
  const sets = new Map<string, RowSet<object>>();
  function setFor({ section, row }: RegistryRow): RowSet<object> {
    // A column that a later release has added is left to its default.
    const known = Object.entries(SECTIONS.find(({ name }) => name === section)?.columns ?? {});
    const set = new RowSet(tables, Object.fromEntries(known.filter(([field]) => field in row)));
    sets.set(section, set);
    return set;
  }
  const found = await readRegistry(store, async (lines) => {
    for (const line of lines) {
      const parsed: RegistryRow = JSON.parse(line);
      await (sets.get(parsed.section) ?? setFor(parsed)).add([parsed.row]);
    }
  });
  if (typeof found === 'string' || found.sha256 !== sha256)
    throw new WharfError(
      'unavailable',
      `The registry in ${store.address} has just changed. Is a server still writing there?`,
    );
  const loaded = new Map<string, Loaded>();
  for (const { name, columns } of SECTIONS) {
    const set = sets.get(name) ?? new RowSet(tables, columns);
    loaded.set(name, { columns: set.columns, query: await set.select() });
  }
  return loaded;
}

function keyOf({ table }: TableSection): SQL {
  const { columns, primaryKeys } = getTableConfig(table);
  const key = primaryKeys[0]?.columns ?? columns.filter(({ primary }) => primary);
  return sql.join(
    key.map(({ name }) => columnOf(name)),
    sql`, `,
  );
}

/** Makes the catalog's users, groups and settings those of a sound registry. Call it in a transaction. */
export async function loadRegistry(tx: Db, registry: FoundRegistry, signal: AbortSignal): Promise<void> {
  const loaded = await readSections(new TemporaryTables(tx, signal), registry);
  const rowsOf = ({ name }: { name: string }): SQL => sql`(${loaded.get(name)?.query}) loaded`;
  const sections = TABLE_SECTIONS.map((section) => ({ ...section, ...loaded.get(section.name), key: keyOf(section) }));

  for (const section of sections.filter(({ isRemovable }) => isRemovable).reverse()) {
    const { table, key } = section;
    await tx.execute(
      sql`delete from ${table} where (${key}) in (select ${key} from ${table} except select ${key} from ${rowsOf(section)})`,
    );
  }
  for (const section of sections) {
    const { table, key, columns } = section;
    const changes = listOf(columns, (field) => sql`${columnOf(field)} = excluded.${columnOf(field)}`);
    await tx.execute(sql`insert into ${table} (${listOf(columns)}) select * from ${rowsOf(section)}
      on conflict (${key}) do update set ${changes}`);
    if ('position' in columns) await passPosition(tx, table, sql`select max(position) from ${table}`);
  }

  await tx.execute(
    sql`insert into revocations select id, revoked_at from ${rowsOf(REVOCATIONS)} on conflict do nothing`,
  );
  await tx.execute(
    sql`update tokens set revoked_at = ended.revoked_at from revocations ended where tokens.id = ended.id and tokens.revoked_at is null`,
  );
  await tx.execute(sql`update subscriptions set removed_at = revoked_at, url = null, secret = null from revocations ended
    where subscriptions.id = ended.id and removed_at is null`);
  await tx.execute(sql`delete from outbox where subscription_id in (select id from revocations)`);
  await tx.execute(sql`delete from reviewer_links where id in (select id from revocations)`);
  // Any of them may have been used since.
  await tx.execute(sql`delete from sign_in_links`);
  await tx.execute(sql`delete from passwords where user_id in (select user_id from (
    select user_id, change_id from passwords except select user_id, change_id from ${rowsOf(PASSWORD_CHANGES)}) superseded)`);
}
