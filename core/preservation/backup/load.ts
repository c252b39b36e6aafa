import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { sql } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import type pg from 'pg';
import copyStreams from 'pg-copy-streams';
import { WharfError } from '../../../lib/errors.js';
import { type Catalog, type Db, rows } from '../../db/connection.js';
import { dropSchema, migrateTo, SCHEMA_VERSION } from '../../db/migrate.js';
import { COPY_SETTINGS, copyTarget } from './dump.js';
import { type Backup, readPart, type Table } from './file.js';

async function loadTable(client: pg.PoolClient, { file }: Backup, table: Table): Promise<void> {
  const copy = client.query(copyStreams.from(`copy ${copyTarget(table)} from stdin`));
  await pipeline(readPart(file, table.start, table.start + table.bytes), createGunzip(), copy);
  if (copy.rowCount !== table.rows)
    throw new WharfError(
      'invalid-backup',
      `The backup has ${copy.rowCount} of the ${table.rows} rows of ${table.name}.`,
    );
}

/** The owner of the tables may do all this, so that it needs no superuser. The keys are checked when they come back. */
async function withoutRules(tx: Db, tables: string[], work: () => Promise<void>): Promise<void> {
  const keys = await rows<{ owner: string; name: string; definition: string }>(
    tx,
    sql`select conrelid::regclass::text as owner, quote_ident(conname) as name, pg_get_constraintdef(oid) as definition
      from pg_constraint where contype = 'f' and conrelid in (select to_regclass(quote_ident(unnest(${sql.param(tables)}::text[]))))`,
  );
  for (const { owner, name } of keys) await tx.execute(sql.raw(`alter table ${owner} drop constraint ${name}`));
  for (const table of tables) await tx.execute(sql`alter table ${sql.identifier(table)} disable trigger user`);
  await work();
  for (const table of tables) await tx.execute(sql`alter table ${sql.identifier(table)} enable trigger user`);
  for (const { owner, name, definition } of keys)
    await tx.execute(sql.raw(`alter table ${owner} add constraint ${name} ${definition}`));
}

/**
 * Replaces the catalog with the backup's, wholly or not at all. The rows go into the schema that they came from, and
 * then through the later migrations. `finish` runs in the same transaction.
 */
export async function loadCatalog(catalog: Catalog, backup: Backup, finish: (tx: Db) => Promise<void>): Promise<void> {
  const { schema, tables, sequences } = backup.manifest;
  const names = tables.map(({ name }) => name);
  const client = await catalog.$client.connect();
  try {
    await client.query(`begin; ${COPY_SETTINGS}`);
    const tx = drizzle(client, { casing: 'snake_case' });
    await dropSchema(tx);
    await migrateTo(tx, schema);
    await withoutRules(tx, names, async () => {
      for (const table of tables) {
        // Migrations put in rows of their own, which the backup has too.
        await tx.execute(sql`delete from ${sql.identifier(table.name)}`);
        await loadTable(client, backup, table);
      }
    });
    for (const [name, last] of Object.entries(sequences))
      await tx.execute(sql`select setval(to_regclass(quote_ident(${name})), ${last}::bigint)`);
    for (const name of names) await tx.execute(sql`analyze ${sql.identifier(name)}`);
    await migrateTo(tx, SCHEMA_VERSION);
    await finish(tx);
    await client.query('commit');
  } finally {
    // Closing the connection also undoes a transaction that is stuck inside a COPY.
    client.release(true);
  }
}
