import { eq, sql } from 'drizzle-orm';
import { DEFAULT_UNIT } from '../../model/people/roles.js';
import { type Db, only } from '../db/connection.js';
import { prepared, selectorOf } from '../db/prepared.js';
import { objects, versions } from '../db/schema/objects.js';
import { organisations, units } from '../db/schema/people.js';
import type { ObjectRow } from '../people/access.js';
import { readSettings } from '../settings/settings.js';

export type VersionRow = typeof versions.$inferSelect;

const selectObjects = selectorOf(objects);
const selectVersions = selectorOf(versions);

export async function findObject(db: Db, id: string): Promise<ObjectRow | undefined> {
  return (await selectObjects(db, sql`id = ${id}`))[0];
}

export async function getObject(db: Db, id: string): Promise<ObjectRow> {
  return only(await selectObjects(db, sql`id = ${id}`));
}

export async function updateObject(db: Db, id: string, change: Partial<ObjectRow>): Promise<void> {
  await prepared(db, db.update(objects).set(change).where(eq(objects.id, id)));
}

export async function getVersion(db: Db, objectId: string, number: number): Promise<VersionRow> {
  return only(await selectVersions(db, sql`object_id = ${objectId} and number = ${number}`));
}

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

export async function updateVersion(
  db: Db,
  { objectId, number }: Pick<VersionRow, 'objectId' | 'number'>,
  change: Partial<VersionRow>,
): Promise<void> {
  await db.update(versions).set(change).where(sql`object_id = ${objectId} and number = ${number}`);
}
