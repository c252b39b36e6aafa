import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { drizzle } from 'drizzle-orm/node-postgres';
import pg from 'pg';
import copyStreams from 'pg-copy-streams';
import { WharfError } from '../../../lib/errors.js';
import { VERSION } from '../../../lib/version.js';
import type { Catalog } from '../../db/connection.js';
import { checkNotBeingRestored, HOLD_SCHEMA, partsOfSchema, schemaVersionOf } from '../../db/migrate.js';
import { ROOT_FORMAT } from '../../storage/archive/layout.js';
import type { Append, Manifest, Table } from './file.js';

/** Makes COPY text the same on every server, and lifts limits that are meant for requests. */
export const COPY_SETTINGS = `set local datestyle = 'ISO'; set local timezone = 'UTC'; set local extra_float_digits = 3;
  set local statement_timeout = 0; set local idle_in_transaction_session_timeout = 0`;

export function copyTarget({ name, columns }: Pick<Table, 'name' | 'columns'>): string {
  return `${pg.escapeIdentifier(name)} (${columns.map(pg.escapeIdentifier).join(', ')})`;
}

async function dumpTable(client: pg.PoolClient, name: string, append: Append, signal: AbortSignal): Promise<Table> {
  const found = await client.query<{ attname: string }>(
    `select attname from pg_attribute
      where attrelid = quote_ident($1)::regclass and attnum > 0 and not attisdropped and attgenerated = '' order by attnum`,
    [name],
  );
  const table = { name, columns: found.rows.map(({ attname }) => attname) };
  const copy = client.query(copyStreams.to(`copy ${copyTarget(table)} to stdout`));
  const place = await pipeline(copy, createGzip({ level: 3, chunkSize: 256 * 1024 }), append, { signal });
  return { ...table, rows: copy.rowCount, ...place };
}

/** Reads all tables as they stood at one moment. It holds up nothing but a migration. */
export async function dumpCatalog(
  catalog: Catalog,
  append: Append,
  signal: AbortSignal,
): Promise<Omit<Manifest, 'secrets'>> {
  const client = await catalog.$client.connect();
  try {
    await client.query(HOLD_SCHEMA);
    await client.query(`begin isolation level repeatable read read only; ${COPY_SETTINGS}`);
    const createdAt = new Date().toISOString();
    const db = drizzle(client);
    const schema = await schemaVersionOf(db);
    await checkNotBeingRestored(db);
    if (schema === 0)
      throw new WharfError('not-found', 'The database holds no catalog, so there is nothing to back up.');
    const tables: Table[] = [];
    for (const name of partsOfSchema(schema).tables) tables.push(await dumpTable(client, name, append, signal));
    const counters = await client.query<{ name: string; last: string }>(
      `select sequencename as name, last_value::text as last from pg_sequences
        where schemaname = current_schema() and last_value is not null`,
    );
    const sequences = Object.fromEntries(counters.rows.map(({ name, last }) => [name, last]));
    return { release: VERSION, schema, archiveFormat: ROOT_FORMAT.format, createdAt, tables, sequences };
  } finally {
    client.release(true);
  }
}
