// A selection in a form that does not spell its names out, and that can be made again of an earlier state of the object.

import { eq, sql } from 'drizzle-orm';
import { META_VIEW } from '../../../model/objects/trees.js';
import type { Actor } from '../../../model/people/events.js';
import type { Repetition } from '../../../model/storage/erasures.js';
import { type Db, only, rows } from '../../db/connection.js';
import { erasures } from '../../db/schema/erasures.js';
import { salted } from '../../objects/erased-names.js';
import type { Choice } from './selection.js';

const ENTRY = sql`concat_ws(' ', view, since, path)`;

export async function repetitionOf(tx: Db, erasure: string, { id, name }: Actor): Promise<Repetition> {
  const names = sql`select ${salted(erasure, sql`path`)} as digest, last, round from erased_names order by 1, 2`;
  const others = sql`select ${salted(erasure, ENTRY)} as digest from erased where why in ('earlier', 'copy') order by 1`;
  return {
    names: await rows(tx, names),
    others: (await rows<{ digest: string }>(tx, others)).map(({ digest }) => digest),
    by: { id, name },
  };
}

export async function findRepetition(db: Db, erasure: string): Promise<Repetition | null> {
  return only(await db.select({ repetition: erasures.repetition }).from(erasures).where(eq(erasures.id, erasure)))
    .repetition;
}

/** An earlier name is not looked for, since the copy may lack the rename which shows that another thing had it. */
export async function choiceToRepeat(
  tx: Db,
  object: string,
  erasure: string,
  { names, others }: Repetition,
): Promise<Choice> {
  const isOfObject = sql`object_id = ${object} and view <> ${META_VIEW}`;
  const found = sql`select distinct path, last from entries
    join json_to_recordset(${JSON.stringify(names)}) as given (digest text, last int, round int) on digest = ${salted(erasure, sql`path`)}
    where ${isOfObject} and round = 0`;
  return {
    names: await rows(tx, found),
    others: sql`select * from entries where ${isOfObject} and ${salted(erasure, ENTRY)} in (select unnest(${sql.param(others)}::text[]))`,
  };
}
