import { type SQL, sql } from 'drizzle-orm';
import { drizzle, type NodePgDatabase } from 'drizzle-orm/node-postgres';
import pg from 'pg';
import { SESSION_OPTIONS } from './session.js';

/** The catalog, or a transaction in it. */
export type Db = Omit<NodePgDatabase, 'transaction'> & { $client: pg.Pool | pg.PoolClient | pg.Client };
export type Catalog = Omit<Db, '$client'> & { $client: pg.Pool };

const ignore = (): void => undefined;

pg.types.setTypeParser(pg.types.builtins.INT8, Number);

export function openCatalog(url: string, connections = 16, program = 'wharf'): Catalog {
  const pool = new pg.Pool({
    connectionString: url,
    max: connections,
    keepAlive: true,
    options: SESSION_OPTIONS,
    application_name: program,
  });
  // A lost connection fails the query that needs it. Unheard, these events would end the process as well.
  pool.on('error', ignore);
  pool.on('connect', (client) => client.on('error', ignore));
  return drizzle(pool, { casing: 'snake_case' });
}

/** Each has a cache of column names, which is slow to fill. */
const builders = new WeakMap<pg.PoolClient, Db>();

/** Unlike drizzle's own, this returns the connection when BEGIN fails, and keeps the first error when ROLLBACK does. */
export async function transaction<T>(catalog: Catalog, work: (tx: Db) => Promise<T>): Promise<T> {
  const client = await catalog.$client.connect();
  try {
    await client.query('begin');
    const tx = builders.get(client) ?? drizzle(client, { casing: 'snake_case' });
    builders.set(client, tx);
    const result = await work(tx);
    await client.query('commit');
    client.release();
    return result;
  } catch (error) {
    await client.query('rollback').then(
      () => client.release(),
      () => client.release(true),
    );
    throw error;
  }
}

export async function rows<Row>(db: Db, query: SQL): Promise<Row[]> {
  return (await db.execute(query)).rows as Row[];
}

/** The planner has no statistics on rows that were just inserted, and would join a million of them in a nested loop. */
export async function planForManyRows(tx: Db): Promise<void> {
  await tx.execute(
    sql`set local enable_nestloop = off; set local work_mem = '64MB'; set local cursor_tuple_fraction = 1`,
  );
}

/** Looks each value up by index. If the planner saw how many there are, it would read all of an object's rows instead. */
export function isAnyOf(column: SQL, values: string[]): SQL {
  return sql`${column} = any((select ${sql.param(values)}::text[])::text[])`;
}

const BATCH_ROWS = 2000;
let cursors = 0;

/** Reads a result of any size inside a transaction. */
export async function* inBatches<Row>(tx: Db, query: SQL): AsyncGenerator<Row[]> {
  const cursor = sql.identifier(`batches_${++cursors}`);
  await tx.execute(sql`declare ${cursor} no scroll cursor for ${query}`);
  for (;;) {
    const batch = await rows<Row>(tx, sql`fetch ${sql.raw(String(BATCH_ROWS))} from ${cursor}`);
    if (batch.length > 0) yield batch;
    if (batch.length < BATCH_ROWS) return;
  }
}

/** The row of a query that cannot come back empty. */
export function only<Row>([row]: Row[]): Row {
  if (row === undefined) throw new Error('A query that must return a row returned none.');
  return row;
}

/** The server process of each connection. */
const backends = new WeakMap<Db, number>();

/** Has PostgreSQL give up the transaction's running statement when the signal aborts. */
export async function cancellable<T>(
  catalog: Catalog,
  tx: Db,
  signal: AbortSignal,
  work: () => Promise<T>,
): Promise<T> {
  const pid = backends.get(tx) ?? only(await rows<{ pid: number }>(tx, sql`select pg_backend_pid() as pid`)).pid;
  backends.set(tx, pid);
  let cancelling: Promise<unknown> | undefined;
  const cancel = (): void => {
    cancelling = rows(catalog, sql`select pg_cancel_backend(${pid})`).catch(ignore);
  };
  signal.addEventListener('abort', cancel);
  try {
    return await work();
  } finally {
    signal.removeEventListener('abort', cancel);
    // It must not reach whoever has the connection next.
    await cancelling;
  }
}

/** Deadlines use the catalog's clock, so that the machines' clocks need not agree. */
export function fromNow(milliseconds: number): SQL {
  return sql`now() + ${milliseconds}::float8 * interval '1 millisecond'`;
}
