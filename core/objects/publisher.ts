import { eq } from 'drizzle-orm';
import { DEFAULT_UNIT } from '../../model/people/roles.js';
import { type Db, only } from '../db/connection.js';
import { objects } from '../db/schema/objects.js';
import { organisations, units } from '../db/schema/people.js';
import { readSettings } from '../settings/settings.js';

/** The organisation whose unit holds an object. The one that every installation starts with has no name to cite. */
export async function publisherOf(db: Db, objectId: string): Promise<string> {
  const { name, title } = only(
    await db
      .select({ name: organisations.name, title: organisations.title })
      .from(objects)
      .innerJoin(units, eq(units.id, objects.unitId))
      .innerJoin(organisations, eq(organisations.id, units.organisationId))
      .where(eq(objects.id, objectId)),
  );
  return title ?? (name === DEFAULT_UNIT ? readSettings().repositoryName : name);
}
