// For the small statements that every request or deposit repeats. Building and planning one costs more than running it.
import { getTableColumns, getTableName, type SQL, type SQLWrapper, sql, type Table } from 'drizzle-orm';
import { toSnakeCase } from 'drizzle-orm/casing';
import { PgDialect } from 'drizzle-orm/pg-core';
import type { Db } from './connection.js';

const dialect = new PgDialect({ casing: 'snake_case' });
const names = new Map<string, string>();

/**
 * Like `rows`, but each connection keeps the statement and its plan, and times come as dates. The text must take only a
 * few forms, and the best plan must not depend on the values or on how many files there are.
 */
export async function prepared<Row>(db: Db, query: SQLWrapper): Promise<Row[]> {
  const { sql: text, params: values } = dialect.sqlToQuery(query.getSQL());
  const name = names.get(text) ?? `prepared_${names.size}`;
  names.set(text, name);
  return (await db.$client.query({ name, text, values })).rows;
}

/** A select list with which `prepared` gives a table's whole rows. */
export function columnsOf(table: Table): SQL {
  const fields = Object.keys(getTableColumns(table));
  return sql.raw(fields.map((field) => `"${getTableName(table)}"."${toSnakeCase(field)}" as "${field}"`).join(', '));
}

/** Makes a function that selects a table's rows, under the rule of `prepared`. */
export function selectorOf<T extends Table>(table: T): (db: Db, condition: SQL) => Promise<T['$inferSelect'][]> {
  const columns = columnsOf(table);
  return (db, condition) => prepared(db, sql`select ${columns} from ${table} where ${condition}`);
}
