import { isDeepStrictEqual } from 'node:util';
import { getTableColumns, sql } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import { quote } from '../../../lib/paths.js';
import { asUtf8Text, mediaTypeOfDocument } from '../../../model/objects/document-text.js';
import type { ContentSchema, SchemaRequest, SchemaSummary } from '../../../model/objects/schemas.js';
import { atLeast, type UserPrincipal } from '../../../model/people/roles.js';
import { type Catalog, type Db, transaction } from '../../db/connection.js';
import { newestFirst, type Page, type PageRequest } from '../../db/paging.js';
import { contentSchemas } from '../../db/schema/studies.js';
import { recordEvent } from '../../people/audit/events.js';
import { runCheck } from './check.js';

function summaryOf(row: Omit<typeof contentSchemas.$inferSelect, 'files'>): SchemaSummary {
  const { name, description, mediaType, createdAt } = row;
  return { name, description, mediaType, createdAt: createdAt.toISOString() };
}

export async function schemaNamed(db: Db, name: string): Promise<ContentSchema> {
  const [row] = await db.select().from(contentSchemas).where(sql`lower(name) = lower(${name})`);
  if (row) return { ...summaryOf(row), files: row.files };
  throw new WharfError('not-found', `There is no schema ${quote(name)}. "wharf schema list" shows those there are.`);
}

export function listSchemas(db: Db, page: PageRequest): Promise<Page<SchemaSummary>> {
  const { files: _, ...columns } = getTableColumns(contentSchemas);
  return newestFirst(contentSchemas.position, page, summaryOf, (isAhead) =>
    db.select(columns).from(contentSchemas).where(isAhead),
  );
}

/** Adding the same files under the same name again changes nothing. */
export async function addSchema(
  catalog: Catalog,
  actor: UserPrincipal,
  request: SchemaRequest,
  idToCreate: () => Promise<string>,
): Promise<SchemaSummary> {
  if (!atLeast(actor.maxRole, 'MEMBER'))
    throw new WharfError('forbidden', 'Registering a schema takes a maximum role of at least MEMBER.');
  const { name } = request;
  const files = request.files.map(({ path, text }) => ({ path, text: asUtf8Text(text) }));
  const mediaType = mediaTypeOfDocument(files[0]?.text ?? '');
  await runCheck({ mediaType, files }, `The schema ${name} cannot be used`);
  const id = await idToCreate();
  return transaction(catalog, async (tx) => {
    const row = { ...request, files, mediaType, id };
    const [added] = await tx.insert(contentSchemas).values(row).onConflictDoNothing().returning();
    if (added) {
      await recordEvent(tx, { type: 'CREATION', actor, subject: { type: 'schema', id }, details: { name, mediaType } });
      return summaryOf(added);
    }
    const { files: presentFiles, ...present } = await schemaNamed(tx, name);
    if (isDeepStrictEqual(presentFiles, files)) return present;
    const advice = 'A schema never changes, so give this one another name, such as one with a version number.';
    throw new WharfError('already-exists', `There is a schema ${quote(present.name)} already. ${advice}`);
  });
}
