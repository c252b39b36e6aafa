// An erasure keeps only salted digests of the paths that it was asked for, and of their earlier names.

import { type SQL, sql } from 'drizzle-orm';
import { type Db, rows } from '../db/connection.js';
import { selectAncestors } from './files/path-sql.js';

export function salted(erasure: string | SQL, text: SQL): SQL {
  return sql`encode(sha256(convert_to(${erasure} || ${text}, 'UTF8')), 'hex') collate "default"`;
}

/** Those of the names that the object's erasures took which are among some `paths`, or above them, each with its last day. */
export function erasedNamesAmong(tx: Db, object: string, paths: SQL): Promise<{ path: string; day: string }[]> {
  const ofObject = sql`erasures where object_id = ${object}`;
  const digests = sql`select name ->> 'digest' from (select repetition from ${ofObject}) own, json_array_elements(repetition -> 'names') name`;
  return rows(
    tx,
    sql`select path, to_char(max(erased_at) at time zone 'UTC', 'YYYY-MM-DD') as day
      from ((${paths}) union (${selectAncestors(paths)})) candidates, (select id, erased_at from ${ofObject}) own
      where ${salted(sql`own.id`, sql`path`)} in (${digests}) group by path order by path`,
  );
}
