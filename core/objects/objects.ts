import { eq, sql } from 'drizzle-orm';
import { type Db, only } from '../db/connection.js';
import { prepared, selectorOf } from '../db/prepared.js';
import { objects, versions } from '../db/schema/objects.js';
import type { ObjectRow } from '../people/access.js';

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
