// An erasure keeps only salted digests of the paths that it was asked for, and of their earlier names.

import { type SQL, sql } from 'drizzle-orm';
import { type Db, rows } from '../db/connection.js';
import type { ErasureRow } from '../storage/erasures.js';
import { selectAncestors } from './files/path-sql.js';

export function salted(erasure: string, text: SQL): SQL {
  return sql`encode(sha256(convert_to(${erasure} || ${text}, 'UTF8')), 'hex') collate "default"`;
}

/** Those of the names that an erasure took which are among some `paths`, or above them. */
export async function erasedNamesAmong(tx: Db, { id, repetition }: ErasureRow, paths: SQL): Promise<string[]> {
  const digests = (repetition?.names ?? []).map(({ digest }) => digest);
  const query = sql`select path from ((${paths}) union (${selectAncestors(paths)})) candidates
    where ${salted(id, sql`path`)} in (select unnest(${sql.param(digests)}::text[])) order by path`;
  return (await rows<{ path: string }>(tx, query)).map(({ path }) => path);
}
