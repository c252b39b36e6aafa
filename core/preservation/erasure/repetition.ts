// A selection in a form that does not spell its names out, and that can be made again of an earlier state of the object.

import { sql } from 'drizzle-orm';
import { META_VIEW } from '../../../model/objects/trees.js';
import type { Actor } from '../../../model/people/events.js';
import type { Repetition } from '../../../model/storage/erasures.js';
import { type Db, rows } from '../../db/connection.js';
import { salted } from '../../objects/erased-names.js';
import type { Choice, ErasedName } from './selection.js';

const ENTRY = sql`concat_ws(' ', view, since, path)`;

export async function repetitionOf(
  tx: Db,
  erasure: string,
  { id, name }: Actor,
  identical: boolean,
): Promise<Repetition> {
  const names = sql`select ${salted(erasure, sql`path`)} as digest, last, round from erased_names order by 1, 2`;
  const copies = sql`select ${salted(erasure, ENTRY)} as digest from erased where why = 'copy' order by 1`;
  return {
    names: await rows(tx, names),
    copies: (await rows<{ digest: string }>(tx, copies)).map(({ digest }) => digest),
    identical,
    by: { id, name },
  };
}

export async function choiceToRepeat(
  tx: Db,
  object: string,
  erasure: string,
  { names, copies, identical }: Repetition,
): Promise<Choice> {
  const isOfObject = sql`object_id = ${object} and view <> ${META_VIEW}`;
  const found = sql`select distinct path, last, round from entries
    join json_to_recordset(${JSON.stringify(names)}) as given (digest text, last int, round int) on digest = ${salted(erasure, sql`path`)}
    where ${isOfObject}`;
  return {
    names: await rows<ErasedName>(tx, found),
    copies: sql`select * from entries where ${isOfObject} and ${salted(erasure, ENTRY)} in (select unnest(${sql.param(copies)}::text[]))`,
    identical,
  };
}
