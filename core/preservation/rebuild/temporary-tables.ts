import { getTableColumns, type SQL, sql } from 'drizzle-orm';
import { toSnakeCase } from 'drizzle-orm/casing';
import type { PgTable } from 'drizzle-orm/pg-core';
import type { Db } from '../../db/connection.js';

// Makes what is read from the archive available to SQL. A few rows travel inside the query that uses them, and many go
// to a temporary table, so that neither a tiny object nor a huge one pays for the other.

const INLINE_CHARACTERS = 500_000;

/** SQL types, by the name of a row's field. */
export type Columns = Record<string, string>;

export function columnsOf(table: PgTable, without: readonly string[] = []): Columns {
  const columns = Object.entries(getTableColumns(table)).filter(([field]) => !without.includes(field));
  return Object.fromEntries(columns.map(([field, column]) => [field, column.getSQLType()]));
}

export function columnOf(field: string): SQL {
  return sql.raw(`"${toSnakeCase(field)}"`);
}

export function listOf(columns: Columns, express: (field: string, type: string) => SQL = columnOf): SQL {
  return sql.join(
    Object.entries(columns).map(([field, type]) => express(field, type)),
    sql`, `,
  );
}

function isJson(type: string): boolean {
  return type.startsWith('json');
}

/** JSON travels as text, since PostgreSQL would refuse to unpack some that it is willing to store. */
function encodeRow(columns: Columns, row: object): string {
  const encoded: Record<string, unknown> = { ...row };
  for (const [field, type] of Object.entries(columns))
    if (isJson(type) && encoded[field] !== null) encoded[field] = JSON.stringify(encoded[field]);
  return JSON.stringify(encoded);
}

/** Selects rows that `encodeRow` has made, under the names that their columns have in SQL. */
function selectEncoded(columns: Columns, encoded: string[]): SQL {
  const selected = listOf(
    columns,
    (field, type) => sql`${sql.identifier(field)}${sql.raw(isJson(type) ? `::${type}` : '')} as ${columnOf(field)}`,
  );
  const declared = listOf(
    columns,
    (field, type) => sql`${sql.identifier(field)} ${sql.raw(isJson(type) ? 'text' : type)}`,
  );
  return sql`select ${selected} from json_to_recordset(${`[${encoded.join(',')}]`}) as (${declared})`;
}

let tables = 0;

/** It lasts as long as its transaction. */
export class TemporaryTables {
  #isLarge = false;

  constructor(
    readonly tx: Db,
    readonly signal: AbortSignal,
  ) {}

  async createTable(query: SQL): Promise<SQL> {
    if (!this.#isLarge) await this.tx.execute(sql`set local work_mem = '64MB'`);
    this.#isLarge = true;
    const table = sql.raw(`derived_${++tables}`);
    await this.tx.execute(sql`create temporary table ${table} on commit drop as ${query}`);
    return table;
  }

  async selectTable(table: SQL): Promise<SQL> {
    await this.tx.execute(sql`analyze ${table}`);
    return sql`table ${table}`;
  }

  /** For a query that is used more than once. */
  async keep(query: SQL): Promise<SQL> {
    return this.#isLarge ? this.selectTable(await this.createTable(query)) : query;
  }
}

export class RowSet<Row extends object> {
  isEmpty = true;
  #encoded: string[] = [];
  #characters = 0;
  #table: SQL | undefined;

  constructor(
    private readonly tables: TemporaryTables,
    readonly columns: Columns,
  ) {}

  async add(added: Row[]): Promise<void> {
    this.tables.signal.throwIfAborted();
    for (const row of added) {
      const encoded = encodeRow(this.columns, row);
      this.isEmpty = false;
      this.#encoded.push(encoded);
      this.#characters += encoded.length;
      if (this.#characters > INLINE_CHARACTERS) await this.#spill();
    }
  }

  /** Selects all that has been added. */
  async select(): Promise<SQL> {
    return this.#table ? this.tables.selectTable(await this.#spill()) : selectEncoded(this.columns, this.#encoded);
  }

  async #spill(): Promise<SQL> {
    const query = selectEncoded(this.columns, this.#encoded);
    [this.#encoded, this.#characters] = [[], 0];
    if (this.#table) await this.tables.tx.execute(sql`insert into ${this.#table} ${query}`);
    this.#table ??= await this.tables.createTable(query);
    return this.#table;
  }
}
