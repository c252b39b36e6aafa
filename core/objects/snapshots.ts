import { and, eq, isNull, type SQL, sql } from 'drizzle-orm';
import type { Snapshot } from '../../model/objects/objects.js';
import { DEFAULT_VIEW, type TreeRef } from '../../model/objects/trees.js';
import { type Principal, USERS, WORLD } from '../../model/people/roles.js';
import { PUBLIC_VIEW, type ReleaseAudience } from '../../model/publishing/publications.js';
import type { ErasureNotice } from '../../model/storage/erasures.js';
import { type Db, inBatches, only } from '../db/connection.js';
import { selectorOf } from '../db/prepared.js';
import { erasures } from '../db/schema/erasures.js';
import { snapshotMembers, snapshots } from '../db/schema/publishing.js';
import { countsAsUser } from '../people/access.js';
import type { ErasureRow } from '../storage/erasures.js';
import { selectEntries } from './files/trees.js';
import type { VersionRow } from './objects.js';

export type SnapshotRow = typeof snapshots.$inferSelect;

const selectSnapshots = selectorOf(snapshots);

export function snapshotsOf(db: Db, objectId: string): Promise<SnapshotRow[]> {
  return selectSnapshots(db, sql`object_id = ${objectId} order by number`);
}

function isSnapshot(objectId: string, number: number): SQL | undefined {
  return and(eq(snapshots.objectId, objectId), eq(snapshots.number, number));
}

export async function findSnapshot(db: Db, objectId: string, number: number): Promise<SnapshotRow | undefined> {
  return (await selectSnapshots(db, sql`${isSnapshot(objectId, number)}`))[0];
}

export async function getSnapshot(db: Db, objectId: string, number: number): Promise<SnapshotRow> {
  return only(await db.select().from(snapshots).where(isSnapshot(objectId, number)));
}

/** Only who may see it changes. What it holds never does. */
export async function updateSnapshot(
  tx: Db,
  { objectId, number }: SnapshotRow,
  change: Partial<
    Pick<SnapshotRow, 'publishedAt' | 'audience' | 'embargoedUntil' | 'withdrawnAt' | 'withdrawalReason'>
  >,
): Promise<void> {
  await tx.update(snapshots).set(change).where(isSnapshot(objectId, number));
}

/** Also if it has been withdrawn since, which leaves its tombstone to the same audience. */
export function wasReleasedTo(principal: Principal, { audience }: SnapshotRow): boolean {
  return audience === WORLD || (audience === USERS && countsAsUser(principal));
}

/** The newest that is released to an audience and not withdrawn. What everyone has, all users have too. */
export function newestReleased(all: SnapshotRow[], to: ReleaseAudience): SnapshotRow | undefined {
  return all.findLast(({ audience, withdrawnAt }) => !withdrawnAt && (audience === WORLD || audience === to));
}

export function presentSnapshot(row: SnapshotRow): Snapshot {
  const { number, version, pid, view, audience, size, sha256, withdrawnAt, withdrawalReason } = row;
  const times = {
    publishedAt: row.publishedAt?.toISOString() ?? null,
    embargoedUntil: row.embargoedUntil?.toISOString() ?? null,
  };
  const withdrawn = withdrawnAt && { at: withdrawnAt.toISOString(), reason: withdrawalReason ?? '' };
  return { number, version, pid, view, audience, ...times, withdrawn, size, sha256 };
}

/** As GNU sha256sum writes them, sorted by the bytes of their paths. Call it in a transaction. */
export async function* checksumLines(tx: Db, tree: TreeRef): AsyncGenerator<string> {
  const query = sql`select sha256, path from (${selectEntries(tree)}) chosen where sha256 is not null order by path`;
  for await (const files of inBatches<{ sha256: string; path: string }>(tx, query)) {
    const lines = files.map(({ sha256, path }) => {
      const escaped = path.replaceAll('\\', '\\\\').replaceAll('\n', '\\n').replaceAll('\r', '\\r');
      return `${escaped === path ? '' : '\\'}${sha256}  ${escaped}\n`;
    });
    yield lines.join('');
  }
}

export function releasedViewOf({ views }: Pick<VersionRow, 'views'>): string {
  return views[PUBLIC_VIEW] ? PUBLIC_VIEW : DEFAULT_VIEW;
}

/** Of an object's erasures, or of those that a snapshot has lost files to. */
export function noticesOf(all: ErasureRow[], snapshot?: number): ErasureNotice[] {
  return all.flatMap(({ erasedAt, reason, files: total, snapshots: lost }) => {
    const files = snapshot === undefined ? total : lost[snapshot];
    return files === undefined ? [] : [{ at: erasedAt.toISOString(), reason, files }];
  });
}

/** The public members that a collection's snapshots have lost whole, by the snapshot's number. */
export async function erasedMembersOf(db: Db, collection: string): Promise<(ErasureNotice & { snapshot: number })[]> {
  const found = await db
    .select({ snapshot: snapshotMembers.snapshot, pinned: snapshotMembers.memberSnapshot, erasure: erasures })
    .from(snapshotMembers)
    .innerJoin(erasures, and(eq(erasures.objectId, snapshotMembers.memberId), isNull(erasures.version)))
    .where(eq(snapshotMembers.objectId, collection));
  return found.flatMap(({ snapshot, pinned, erasure }) =>
    noticesOf([erasure], pinned).map((notice) => ({ ...notice, member: erasure.objectId, snapshot })),
  );
}
