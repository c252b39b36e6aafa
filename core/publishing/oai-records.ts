import { and, asc, eq, gt, gte, isNotNull, lte, sql } from 'drizzle-orm';
import { WORLD } from '../../model/people/roles.js';
import { HARVESTER, type HarvestFacts } from '../../model/publishing/publications.js';
import { type Catalog, type Db, only, rows } from '../db/connection.js';
import { withLock } from '../db/lock.js';
import { prepared } from '../db/prepared.js';
import { events } from '../db/schema/events.js';
import { oaiRecords } from '../db/schema/publishing.js';
import { findObject, getObject, getVersion, publisherOf } from '../objects/objects.js';
import { ALL_SNAPSHOTS, findPid } from '../objects/pids.js';
import { newestReleased, snapshotsOf } from '../objects/snapshots.js';
import type { ObjectRow } from '../people/access.js';
import { unitAt } from '../people/units.js';

export type OaiRecord = typeof oaiRecords.$inferSelect;

const NEW_DATESTAMP = sql`date_trunc('second', clock_timestamp())`;
const UNSAFE_IN_SET = /\+/g;

function setOfUnit(address: string): string {
  return `unit:${address.replace('/', ':').replace(UNSAFE_IN_SET, '~')}`;
}

async function setsOf(db: Db, { id, unitId }: ObjectRow): Promise<string[]> {
  const holding = await rows<{ id: string }>(
    db,
    sql`select distinct object_id as id from snapshot_members held where member_id = ${id} and snapshot = (
      select max(number) from snapshots where object_id = held.object_id and audience = ${WORLD} and withdrawn_at is null) order by 1`,
  );
  const specs = [
    setOfUnit((await unitAt(db, unitId)).address),
    ...holding.map((collection) => `collection:${collection.id}`),
  ];
  return [
    ...new Set(specs.flatMap((spec) => spec.split(':').map((_, depth, names) => names.slice(0, depth + 1).join(':')))),
  ];
}

async function factsOf(db: Db, object: ObjectRow, isShared: boolean): Promise<HarvestFacts | null> {
  const all = await snapshotsOf(db, object.id);
  const published = newestReleased(all, WORLD);
  if (object.deletedAt || (!published && !isShared)) return null;
  const publisher = await publisherOf(db, object.id);
  if (!published) return { metadata: object.metadata, publisher, year: object.createdAt.getUTCFullYear() };
  return {
    metadata: (await getVersion(db, object.id, published.version)).metadata,
    publisher,
    year: (all.find(({ publishedAt }) => publishedAt)?.publishedAt ?? object.createdAt).getUTCFullYear(),
    pid: await findPid(db, object.id, ALL_SNAPSHOTS),
    snapshot: published.number,
    embargoedUntil: published.embargoedUntil?.toISOString(),
  };
}

/** Brings what harvesters see of an object up to date. Its datestamp moves only if that is a change. */
export async function refreshOaiRecord(db: Db, id: string): Promise<void> {
  const { isShared, isOfInterest } = only(
    await prepared<{ isShared: boolean; isOfInterest: boolean }>(
      db,
      sql`select exists (select from grants where object_id = ${id} and user_id = ${HARVESTER} and role >= 'GUEST') as "isShared",
        exists (select from oai_records where object_id = ${id}) or exists (select from snapshots where object_id = ${id}) as "isOfInterest"`,
    ),
  );
  const object = (isShared || isOfInterest) && (await findObject(db, id));
  if (!object) return;
  const facts = await factsOf(db, object, isShared);

  if (!facts) {
    // A deleted record stays in its sets, so that their harvesters hear of it.
    await db
      .update(oaiRecords)
      .set({ facts, datestamp: NEW_DATESTAMP })
      .where(and(eq(oaiRecords.objectId, id), isNotNull(oaiRecords.facts)));
    return;
  }
  const record = { facts, datestamp: NEW_DATESTAMP, sets: await setsOf(db, object) };
  const differs = sql`(oai_records.facts, oai_records.sets) is distinct from (excluded.facts, excluded.sets)`;
  await db
    .insert(oaiRecords)
    .values({ objectId: id, ...record })
    .onConflictDoUpdate({ target: oaiRecords.objectId, set: record, setWhere: differs });
}

/** Which sets the members are in follows from their collection's snapshots. */
export async function refreshMembersRecords(catalog: Catalog, collection: string): Promise<void> {
  const members = await rows<{ id: string }>(
    catalog,
    sql`select distinct member_id as id from snapshot_members where object_id = ${collection}`,
  );
  for (const { id } of members) await withLock(catalog, id, (tx) => refreshOaiRecord(tx, id));
}

/** For an object that harvesters may once have seen. If they no longer do, it gets a deleted record. */
export async function recoverOaiRecord(db: Db, id: string): Promise<void> {
  const record = { objectId: id, datestamp: NEW_DATESTAMP, sets: await setsOf(db, await getObject(db, id)) };
  await db.insert(oaiRecords).values(record).onConflictDoNothing();
  await refreshOaiRecord(db, id);
}

/** No record can be older than the first event, however the datestamps move. */
export async function earliestDatestamp(db: Db): Promise<Date> {
  const [first] = await db.select({ time: events.time }).from(events).orderBy(asc(events.time)).limit(1);
  return first?.time ?? new Date(0);
}

export async function findOaiRecord(db: Db, id: string): Promise<OaiRecord | undefined> {
  return (await db.select().from(oaiRecords).where(eq(oaiRecords.objectId, id)))[0];
}

export function listOaiSets(db: Db, after: string, limit: number): Promise<{ spec: string; name: string }[]> {
  return rows(
    db,
    sql`select spec, coalesce(case when spec like 'collection:%' then collection.facts #>> '{metadata,title}' end, spec) as name
      from (select unnest(sets) collate "C" as spec from oai_records union select 'unit') specs
        left join oai_records collection on collection.object_id = split_part(spec, ':', 2) collate "default"
      where spec > ${after} order by spec limit ${limit}`,
  );
}

/** `from` and `until` are days or times, and both are included. */
export function listOaiRecords(
  db: Db,
  { from, until, set }: { from?: string; until?: string; set?: string },
  after: number,
  limit: number,
): Promise<OaiRecord[]> {
  const inclusive = (bound: string, time: string): Date => new Date(bound.includes('T') ? bound : `${bound}T${time}Z`);
  const isWanted = and(
    gt(oaiRecords.position, after),
    from ? gte(oaiRecords.datestamp, inclusive(from, '00:00:00')) : undefined,
    until ? lte(oaiRecords.datestamp, inclusive(until, '23:59:59')) : undefined,
    set ? sql`${set} = any(sets)` : undefined,
  );
  return db.select().from(oaiRecords).where(isWanted).orderBy(asc(oaiRecords.position)).limit(limit);
}
