import { and, desc, eq, gt, isNull, lt, type SQL, sql } from 'drizzle-orm';
import { WharfError } from '../../lib/errors.js';
import { quote } from '../../lib/paths.js';
import { didYouMean } from '../../lib/text/nearest.js';
import { type App, type AppDefinition, type NewApp, referenceToApp } from '../../model/tasks/apps.js';
import type { Db } from '../db/connection.js';
import { type Page, type PageRequest, pageOf, positionOfCursor } from '../db/paging.js';
import { apps, objects } from '../db/schema/objects.js';
import { users } from '../db/schema/people.js';
import { retiredApps } from '../db/schema/tasks.js';
import type { UserRow } from '../people/users.js';

const MOST_VERSIONS = 10_000;

async function newestApps(
  db: Db,
  condition: SQL | undefined,
  limit: number,
): Promise<{ app: App; position: number }[]> {
  const found = await db
    .select({ row: apps, position: objects.position, registeredBy: users.name, retired: retiredApps })
    .from(apps)
    .innerJoin(objects, eq(objects.id, apps.objectId))
    .innerJoin(users, eq(users.id, apps.registeredBy))
    .leftJoin(retiredApps, eq(retiredApps.objectId, apps.objectId))
    .where(and(gt(objects.head, 0), condition))
    .orderBy(desc(objects.position))
    .limit(limit);
  return found.map(({ row: { objectId, createdAt, ...row }, position, registeredBy, retired }) => ({
    app: {
      ...row,
      description: row.description ?? undefined,
      help: row.help ?? undefined,
      parameters: row.parameters ?? undefined,
      image: row.image ?? undefined,
      object: objectId,
      createdAt: createdAt.toISOString(),
      registeredBy,
      retired: retired ? { at: retired.retiredAt.toISOString(), reason: retired.reason ?? undefined } : undefined,
    },
    position,
  }));
}

const IS_IN_USE = isNull(retiredApps.objectId);

function isNamed(name: string, version?: string): SQL | undefined {
  return and(eq(apps.name, name), version === undefined ? undefined : eq(apps.version, version));
}

/** Without a version, the one that was registered last, of those that are not retired if there are any. */
export async function findApp(db: Db, name: string, version?: string): Promise<App | undefined> {
  const [last] = await newestApps(db, isNamed(name, version), 1);
  const [usable] = last?.app.retired && !version ? await newestApps(db, and(isNamed(name), IS_IN_USE), 1) : [];
  return (usable ?? last)?.app;
}

/** For a name or a version that there is no app of. */
async function hintFor(db: Db, name: string): Promise<string> {
  const newest = await findApp(db, name);
  if (newest) return ` Its newest version is ${newest.version}.`;
  const found = await db.selectDistinct({ name: apps.name }).from(apps).limit(MOST_VERSIONS);
  const names = found.map((row) => row.name);
  return didYouMean(name, names);
}

export async function getApp(db: Db, name: string, version?: string): Promise<App> {
  const app = await findApp(db, name, version);
  if (app) return app;
  const wanted = version === undefined ? name : `${name}@${version}`;
  const hint = await hintFor(db, name);
  throw new WharfError(
    'not-found',
    `There is no app ${quote(wanted)}.${hint} "wharf app list" shows those that there are.`,
  );
}

function partsOf(reference: string): [name: string, version?: string] {
  const [name = '', ...version] = reference.split('@');
  return [name, version.length > 0 ? version.join('@') : undefined];
}

/** Takes NAME or NAME@VERSION. */
export function appNamed(db: Db, reference: string): Promise<App> {
  return getApp(db, ...partsOf(reference));
}

/** All versions for NAME, and one for NAME@VERSION. The newest is first. */
export async function appsNamed(db: Db, reference: string): Promise<App[]> {
  await appNamed(db, reference);
  return (await newestApps(db, isNamed(...partsOf(reference)), MOST_VERSIONS)).map(({ app }) => app);
}

/** For a new task. */
export async function appToRun(db: Db, reference: string): Promise<App> {
  const app = await appNamed(db, reference);
  if (!app.retired) return app;
  const other = await getApp(db, app.name);
  const reason = app.retired.reason ? ` (${app.retired.reason})` : '';
  throw new WharfError(
    'wrong-state',
    `The app ${referenceToApp(app)} is retired${reason}, and takes no new tasks.${other.retired ? '' : ` Use ${referenceToApp(other)}.`}`,
  );
}

export async function listApps(
  db: Db,
  { cursor, limit, retired }: PageRequest & { retired?: boolean },
): Promise<Page<App>> {
  const isListed = and(lt(objects.position, positionOfCursor(cursor)), retired ? undefined : IS_IN_USE);
  const { items, next } = pageOf(await newestApps(db, isListed, limit + 1), limit, (row) => row.position);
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
