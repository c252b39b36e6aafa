import { and, desc, eq, gt, isNotNull, lt, type SQL, sql } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import { numberOfVersion } from '../../../lib/ocfl/names.js';
import { quote } from '../../../lib/paths.js';
import type { ImportedObject, ImportedVersion } from '../../../model/objects/imports.js';
import { DEFAULT_VIEW } from '../../../model/objects/trees.js';
import type { IngestPlan } from '../../../model/plans.js';
import { type Db, rows } from '../../db/connection.js';
import { type Page, type PageRequest, pageOf, positionOfCursor } from '../../db/paging.js';
import { objects, versions } from '../../db/schema/objects.js';

const FINGERPRINT = sql<string>`${versions.imported} ->> 'fingerprint'`;

function selectImported(db: Db, group: string, id: string, condition: SQL | undefined) {
  const isFromIt = sql`${versions.number} = 1 and ${versions.imported} ->> 'id' = ${id}`;
  return db
    .select({ object: objects.id, position: objects.position, fingerprint: FINGERPRINT })
    .from(versions)
    .innerJoin(objects, eq(objects.id, versions.objectId))
    .where(and(isFromIt, eq(objects.groupId, group), sql`${objects.purgeAt} is null`, condition));
}

/** A group's objects that had this OCFL id in another system, newest first. */
export async function listImported(
  db: Db,
  group: string,
  { id, cursor, limit }: PageRequest & { id: string },
): Promise<Page<ImportedObject>> {
  const isOnPage = and(gt(objects.head, 0), lt(objects.position, positionOfCursor(cursor)));
  const found = await selectImported(db, group, id, isOnPage)
    .orderBy(desc(objects.position))
    .limit(limit + 1);
  const { items, next } = pageOf(found, limit, ({ position }) => position);
  return { items: items.map(({ object, fingerprint }) => ({ object, fingerprint })), next };
}

async function checkFirst(tx: Db, group: string, { id, version, fingerprint }: ImportedVersion): Promise<void> {
  if (numberOfVersion(version) !== 1)
    throw new WharfError('invalid-request', `A new object starts with the first version, not with ${version}.`);
  // Two imports of one source make two ids, and so do not meet at an object's lock.
  await tx.execute(sql`select pg_advisory_xact_lock(hashtextextended(${`import ${group} ${fingerprint}`}, 0))`);
  const [twin] = await selectImported(tx, group, id, eq(FINGERPRINT, fingerprint));
  if (twin) throw new WharfError('already-exists', `${quote(id)} is imported already, as object ${twin.object}.`);
}

async function checkFollows(tx: Db, object: string, { id, version }: ImportedVersion): Promise<void> {
  const [last] = await tx
    .select({ number: versions.number, imported: versions.imported })
    .from(versions)
    .where(and(eq(versions.objectId, object), isNotNull(versions.imported)))
    .orderBy(desc(versions.number))
    .limit(1);
  if (last?.imported?.id !== id)
    throw new WharfError('invalid-request', `Object ${object} was not imported from ${quote(id)}.`);
  const ahead = numberOfVersion(version) - numberOfVersion(last.imported.version);
  const standing = `Object ${object} has ${quote(id)} up to ${last.imported.version}`;
  if (ahead < 1) throw new WharfError('already-exists', `${standing} already.`);
  if (ahead > 1) throw new WharfError('invalid-request', `${standing}, which ${version} does not follow.`);
  const changed = await rows(
    tx,
    sql`select from entries where object_id = ${object} and view = ${DEFAULT_VIEW}
      and (since > ${last.number} or until > ${last.number}) limit 1`,
  );
  if (changed.length === 0) return;
  const advice = `Import into another group to get ${version} without replacing them.`;
  throw new WharfError('object-changed', `${standing}, but files were deposited into it since. ${advice}`);
}

/** Refuses an imported version that would double one, leave one out, or replace what was deposited here. */
export async function checkImportFits(tx: Db, plan: IngestPlan & { change: 'import' }): Promise<void> {
  const { imported, isNew, group = '', object } = plan;
  await (isNew ? checkFirst(tx, group, imported) : checkFollows(tx, object, imported));
}
