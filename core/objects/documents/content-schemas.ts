import { isDeepStrictEqual } from 'node:util';
import { desc, getTableColumns, lt, sql } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import { quote } from '../../../lib/paths.js';
import type { ContentSchema, SchemaRequest, SchemaSummary } from '../../../model/objects/schemas.js';
import type { Actor } from '../../../model/people/events.js';
import type { Db } from '../../db/connection.js';
import { type Page, type PageRequest, pageOf, positionOfCursor } from '../../db/paging.js';
import { contentSchemas } from '../../db/schema/studies.js';
import { recordEvent } from '../../people/audit/events.js';

function summaryOf(row: Omit<typeof contentSchemas.$inferSelect, 'files'>): SchemaSummary {
  const { name, description, mediaType, createdAt } = row;
  return { name, description, mediaType, createdAt: createdAt.toISOString() };
}

export async function schemaNamed(db: Db, name: string): Promise<ContentSchema> {
  const [row] = await db.select().from(contentSchemas).where(sql`lower(name) = lower(${name})`);
  if (row) return { ...summaryOf(row), files: row.files };
  throw new WharfError('not-found', `There is no schema ${quote(name)}. "wharf schema list" shows those there are.`);
}

export async function listSchemas(db: Db, page: PageRequest): Promise<Page<SchemaSummary>> {
  const { files: _, ...columns } = getTableColumns(contentSchemas);
  const found = await db
    .select(columns)
    .from(contentSchemas)
    .where(lt(contentSchemas.position, positionOfCursor(page.cursor)))
    .orderBy(desc(contentSchemas.position))
    .limit(page.limit + 1);
  const { items, next } = pageOf(found, page.limit, (row) => row.position);
  return { items: items.map(summaryOf), next };
}

/** Call it in a transaction. Adding the same files under the same name again changes nothing. */
export async function addSchema(
  tx: Db,
  actor: Actor,
  schema: SchemaRequest & Pick<SchemaSummary, 'mediaType'> & { id: string },
): Promise<SchemaSummary> {
  const { id, name, mediaType } = schema;
  const [added] = await tx.insert(contentSchemas).values(schema).onConflictDoNothing().returning();
  if (added) {
    await recordEvent(tx, { type: 'CREATION', actor, subject: { type: 'schema', id }, details: { name, mediaType } });
    return summaryOf(added);
  }
  const { files, ...present } = await schemaNamed(tx, name);
  if (isDeepStrictEqual(files, schema.files)) return present;
  const advice = 'A schema never changes, so give this one another name, such as one with a version number.';
  throw new WharfError('already-exists', `There is a schema ${quote(present.name)} already. ${advice}`);
}
