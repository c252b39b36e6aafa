// The schema's version is the number of migrations that have been applied.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { sql } from 'drizzle-orm';
import { readMigrationFiles } from 'drizzle-orm/migrator';
import { WharfError } from '../../lib/errors.js';
import { checkNotNewer } from '../../lib/version.js';
import { type Catalog, type Db, rows, transaction } from './connection.js';

const FOLDER = fileURLToPath(new URL('migrations', import.meta.url));
const MIGRATIONS = readMigrationFiles({ migrationsFolder: FOLDER });
/** The table that drizzle-kit would keep. */
const APPLIED = sql`drizzle.__drizzle_migrations`;
const LOCK = sql`hashtextextended('migrations', 0)`;

export const SCHEMA_VERSION = MIGRATIONS.length;

/** The names of the tables and enumerations that a version of the schema has. */
export function partsOfSchema(version: number): { tables: string[]; enums: string[] } {
  if (version === 0) return { tables: [], enums: [] };
  const snapshot = JSON.parse(
    readFileSync(`${FOLDER}/meta/${String(version - 1).padStart(4, '0')}_snapshot.json`, 'utf8'),
  );
  const namesOf = (parts: Record<string, { name: string }>): string[] => Object.values(parts).map(({ name }) => name);
  return { tables: namesOf(snapshot.tables), enums: namesOf(snapshot.enums) };
}

/** Unlike to_regclass, a query sees a table that another process has only just committed. */
async function hasNote(db: Db, table: string): Promise<boolean> {
  return (await rows(db, sql`select from pg_tables where schemaname = 'drizzle' and tablename = ${table}`)).length > 0;
}

/** From when a backup is loaded until it has caught up with the archive, the catalog would show what was revoked since. */
export function isBeingRestored(db: Db): Promise<boolean> {
  return hasNote(db, 'being_restored');
}

export async function markBeingRestored(tx: Db, isSo: boolean): Promise<void> {
  await tx.execute(
    isSo ? sql`create table if not exists drizzle.being_restored ()` : sql`drop table drizzle.being_restored`,
  );
}

export async function checkNotBeingRestored(db: Db): Promise<void> {
  if (await isBeingRestored(db))
    throw new WharfError('cannot-start', 'A restore of the catalog did not finish. Run "wharf restore" again.');
}

/** 0 for an empty database. It only reads, and refuses a schema that this release does not know. */
export async function schemaVersionOf(db: Db): Promise<number> {
  if (!(await hasNote(db, '__drizzle_migrations'))) return 0;
  const applied = await rows<{ hash: string }>(db, sql`select hash from ${APPLIED} order by id`);
  checkNotNewer("The version of the catalog's schema", applied.length, SCHEMA_VERSION);
  if (applied.every(({ hash }, index) => hash === MIGRATIONS[index]?.hash)) return applied.length;
  throw new WharfError(
    'cannot-start',
    'The database has migrations that are not those of this release. Use the program that wrote it, or rebuild the catalog in an empty database.',
  );
}

/** Keeps migrations from running until the session ends. */
export const HOLD_SCHEMA = `select pg_advisory_lock_shared(hashtextextended('migrations', 0))`;

/** Several processes may start at once. Each waits here, and then finds the work done. */
export async function migrateTo(tx: Db, version: number): Promise<void> {
  await tx.execute(sql`select pg_advisory_xact_lock(${LOCK})`);
  const present = await schemaVersionOf(tx);
  if (present === 0) {
    await tx.execute(sql`create schema if not exists drizzle;
      create table if not exists ${APPLIED} (id serial primary key, hash text not null, created_at bigint)`);
  }
  for (const { sql: statements, hash, folderMillis } of MIGRATIONS.slice(present, version)) {
    for (const statement of statements) await tx.execute(sql.raw(statement));
    await tx.execute(sql`insert into ${APPLIED} (hash, created_at) values (${hash}, ${folderMillis})`);
  }
}

/** Removes all that the migrations have made, and nothing else that the database may hold. */
export async function dropSchema(tx: Db): Promise<void> {
  await tx.execute(sql`select pg_advisory_xact_lock(${LOCK})`);
  const { tables, enums } = partsOfSchema(await schemaVersionOf(tx));
  if (tables.length === 0) return;
  const functions = await rows<{ name: string }>(
    tx,
    sql`select distinct tgfoid::regprocedure::text as name from pg_trigger
      where not tgisinternal and tgrelid in (select to_regclass(quote_ident(unnest(${sql.param(tables)}::text[]))))`,
  );
  for (const name of tables) await tx.execute(sql`drop table if exists ${sql.identifier(name)} cascade`);
  for (const name of enums) await tx.execute(sql`drop type if exists ${sql.identifier(name)} cascade`);
  for (const { name } of functions) await tx.execute(sql`drop function if exists ${sql.raw(name)}`);
  await tx.execute(sql`drop table ${APPLIED}`);
}

/** All or nothing. A catalog that is up to date is not written to. */
export async function migrateCatalog(catalog: Catalog): Promise<void> {
  await checkNotBeingRestored(catalog);
  if ((await schemaVersionOf(catalog)) < SCHEMA_VERSION)
    await transaction(catalog, (tx) => migrateTo(tx, SCHEMA_VERSION));
}
