import { eq, isNotNull } from 'drizzle-orm';
import type { Db } from '../db/connection.js';
import { objects } from '../db/schema/objects.js';
import { units } from '../db/schema/people.js';
import { Archive } from './archive/archive.js';

/** The storage root that an object is in, by its `storageRoot`. */
export function archiveAt(main: Archive, storageRoot: string | null): Archive {
  return storageRoot === null ? main : Archive.at(storageRoot);
}

export async function archiveOf(main: Archive, db: Db, objectId: string): Promise<Archive> {
  const [object] = await db.select({ root: objects.storageRoot }).from(objects).where(eq(objects.id, objectId));
  return archiveAt(main, object?.root ?? null);
}

/** The home's archive and the units' own, each by its `storageRoot`. */
export async function onlineRoots(main: Archive, db: Db): Promise<Map<string | null, Archive>> {
  const own = await db.selectDistinct({ root: units.storageRoot }).from(units).where(isNotNull(units.storageRoot));
  return new Map([null, ...own.map(({ root }) => root)].map((root) => [root, archiveAt(main, root)]));
}
