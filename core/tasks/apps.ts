import { and, desc, eq, gt, lt, type SQL, sql } from 'drizzle-orm';
import { WharfError } from '../../lib/errors.js';
import { quote } from '../../lib/paths.js';
import type { App, AppDefinition, NewApp } from '../../model/tasks/apps.js';
import type { Db } from '../db/connection.js';
import { type Page, type PageRequest, pageOf, positionOfCursor } from '../db/paging.js';
import { apps, objects } from '../db/schema/objects.js';
import type { UserRow } from '../people/users.js';

async function newestApps(
  db: Db,
  condition: SQL | undefined,
  limit: number,
): Promise<{ app: App; position: number }[]> {
  const found = await db
    .select({ row: apps, position: objects.position })
    .from(apps)
    .innerJoin(objects, eq(objects.id, apps.objectId))
    .where(and(gt(objects.head, 0), condition))
    .orderBy(desc(objects.position))
    .limit(limit);
  return found.map(({ row: { objectId, description, image, createdAt, registeredBy: _, ...row }, position }) => ({
    app: {
      ...row,
      description: description ?? undefined,
      image: image ?? undefined,
      object: objectId,
      createdAt: createdAt.toISOString(),
    },
    position,
  }));
}

/** Without a version, the one that was registered last. */
export async function findApp(db: Db, name: string, version?: string): Promise<App | undefined> {
  const ofVersion = version === undefined ? undefined : eq(apps.version, version);
  return (await newestApps(db, and(eq(apps.name, name), ofVersion), 1))[0]?.app;
}

export async function getApp(db: Db, name: string, version?: string): Promise<App> {
  const app = await findApp(db, name, version);
  if (app) return app;
  const wanted = version === undefined ? name : `${name}@${version}`;
  throw new WharfError('not-found', `There is no app ${quote(wanted)}. "wharf app list" shows those that there are.`);
}

export async function listApps(db: Db, { cursor, limit }: PageRequest): Promise<Page<App>> {
  const found = await newestApps(db, lt(objects.position, positionOfCursor(cursor)), limit + 1);
  const { items, next } = pageOf(found, limit, (row) => row.position);
  return { items: items.map((row) => row.app), next };
}

export function appIsTaken({ name, version }: AppDefinition): WharfError {
  return new WharfError(
    'already-exists',
    `${name}@${version} is registered with other files or settings, and an app never changes. Give a new version.`,
  );
}

/** A name alone means its newest version, so nobody may slip one in under another's name. */
export async function checkMayUseName(db: Db, user: Pick<UserRow, 'id' | 'maxRole'>, name: string): Promise<void> {
  if (user.maxRole === 'ADMINISTRATOR') return;
  if ((await db.$count(apps, sql`lower(name) = lower(${name}) and registered_by <> ${user.id}`)) === 0) return;
  throw new WharfError('forbidden', `The app ${name} is someone else's. Choose another name.`);
}

export async function registerApp(tx: Db, app: NewApp, objectId: string, user: UserRow): Promise<void> {
  await tx.execute(sql`select pg_advisory_xact_lock(hashtextextended(${`app ${app.name.toLowerCase()}`}, 0))`);
  await checkMayUseName(tx, user, app.name);
  const added = await tx
    .insert(apps)
    .values({ ...app, objectId, registeredBy: user.id })
    .onConflictDoNothing()
    .returning();
  if (added.length === 0) throw appIsTaken(app);
}
