import { sql } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import { type Db, rows } from '../../db/connection.js';
import type { ObjectRow } from '../../people/access.js';

type Placed = Pick<ObjectRow, 'id' | 'investigationId'>;

/** The schemas that the object's investigation requires, and that none of its present documents is in. */
export async function missingSchemas(db: Db, { id, investigationId }: Placed): Promise<string[]> {
  if (!investigationId) return [];
  const query = sql`select json_array_elements_text(required_schemas) as name from investigations where id = ${investigationId}
    except select value ->> 'schema' from annotations where object_id = ${id} and kind = 'document' and until is null
    order by name`;
  return (await rows<{ name: string }>(db, query)).map(({ name }) => name);
}

export function requirementError({ id, investigationId }: Placed, schemas: string[], advice: string): WharfError {
  const needs = schemas.map((name) => `a document in the schema ${name}`).join(' and ');
  return new WharfError(
    'missing-metadata',
    `In investigation ${investigationId}, object ${id} needs ${needs}. ${advice}`,
  );
}

export async function checkRequiredSchemas(db: Db, object: Placed): Promise<void> {
  const missing = await missingSchemas(db, object);
  if (missing.length === 0) return;
  throw requirementError(object, missing, `Run "wharf document add ${object.id} FILE --schema ${missing[0]}".`);
}
