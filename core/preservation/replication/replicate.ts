import { and, asc, eq, gt, isNull, sql } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import { INVENTORY } from '../../../lib/ocfl/names.js';
import { ONLINE } from '../../../model/storage/storage.js';
import type { Db } from '../../db/connection.js';
import { ifUnlocked, withLock } from '../../db/lock.js';
import { erasures } from '../../db/schema/erasures.js';
import { logEntries, tombstones } from '../../db/schema/objects.js';
import { pids } from '../../db/schema/publishing.js';
import { copies } from '../../db/schema/storage.js';
import { ARCHIVE_FORMAT, hasPendingRewrite } from '../../objects/change.js';
import { findObject } from '../../objects/objects.js';
import { asJson, folderOf, tombstoneOf } from '../../storage/archive/layout.js';
import { type CopyRow, isCopy } from '../../storage/copies.js';
import { lastErasureOf } from '../../storage/erasures.js';
import { predatesErasure } from '../../storage/expectation.js';
import { examineIn, fill, inWritingOrder } from '../../storage/fill.js';
import { FolderStore } from '../../storage/folder-store.js';
import { inventoryFiles, logFile, recordedContents, recordedInventories, sortOut } from '../../storage/object-files.js';
import { archiveOf } from '../../storage/online.js';
import { checkUsable, openStore, replicaAddresses } from '../../storage/open-store.js';
import { scrub } from '../../storage/scrub.js';
import { type Store, textAt } from '../../storage/store.js';
import type { PreservationServices } from '../services.js';
import { reportDamage } from './report-damage.js';

// Brings a replica's copy of one object up to date. It only adds, and erases: anything else that it meets is left to a repair.

export function lockOfCopy(objectId: string, replica: string): string {
  return `${objectId} ${replica}`;
}

export function locksOfReplicas(services: PreservationServices, objectId: string): string[] {
  return replicaAddresses(services).map((address) => lockOfCopy(objectId, address));
}

/** A purged object leaves a plain file in the root if it had a PID, or was erased. */
export async function tombstoneTextOf(db: Db, objectId: string, purgedAt: Date): Promise<string | undefined> {
  const reserved = await db
    .select({ pid: pids.pid })
    .from(pids)
    .where(eq(pids.objectId, objectId))
    .orderBy(asc(pids.snapshot));
  const [erasure] = await db
    .select({ id: erasures.id, reason: erasures.reason, files: erasures.files, snapshots: erasures.snapshots })
    .from(erasures)
    .where(and(eq(erasures.objectId, objectId), isNull(erasures.version)));
  if (reserved.length === 0 && !erasure) return undefined;
  return asJson({ format: ARCHIVE_FORMAT, object: objectId, pids: reserved.map(({ pid }) => pid), purgedAt, erasure });
}

/** Only a tombstone has anything removed, and never the mere absence of a row. */
async function carryPurge(tx: Db, replica: Store, objectId: string, signal: AbortSignal): Promise<void> {
  const [purged] = await tx.select().from(tombstones).where(eq(tombstones.objectId, objectId));
  if (!purged) return;
  const text = await tombstoneTextOf(tx, objectId, purged.purgedAt);
  await replica.put(text ? [textAt(tombstoneOf(objectId), text)] : [], objectId, signal);
  await replica.remove([folderOf(objectId)]);
}

/** Its message names no path, since Temporal keeps it beyond the reach of an erasure. */
class Disagreement extends WharfError {
  constructor(
    readonly store: string,
    readonly path: string,
  ) {
    super('archive-damaged', `A file is not as it should be in the store ${store}. A repair has been asked for.`);
  }
}

/** For a copy that is compared from the start, as each is after an erasure. */
async function carryErasure(
  { archive }: PreservationServices,
  tx: Db,
  replica: Store,
  { objectId: id, store }: CopyRow,
  signal: AbortSignal,
): Promise<void> {
  const erasure = await lastErasureOf(tx, id);
  if (!(await predatesErasure({ id, erasure, signal }, replica))) return;
  // The replica's inventories may be the last that there are.
  const online = new FolderStore(await archiveOf(archive, tx, id));
  if (await predatesErasure({ id, erasure, signal }, online)) throw new Disagreement(ONLINE, INVENTORY);
  const inventories = await recordedInventories(tx, id);
  const head = inventories.length;
  if ((await replica.children(folderOf(id))).includes(`v${head + 1}/`)) throw new Disagreement(store, `v${head + 1}`);
  const log = await tx
    .select({ number: logEntries.number, digest: logEntries.digest })
    .from(logEntries)
    .where(eq(logEntries.objectId, id));
  const frame = [...inventoryFiles(inventories), ...log.map(({ number, digest }) => logFile(tx, id, number, digest))];
  await scrub(replica, id, { frame, contents: () => recordedContents(tx, id, 0, head) }, signal);
}

async function carryChanges(
  services: PreservationServices,
  tx: Db,
  replica: Store,
  copy: CopyRow,
  signal: AbortSignal,
): Promise<Pick<CopyRow, 'version' | 'logNumber'>> {
  const { objectId } = copy;
  if (copy.version === 0) await carryErasure(services, tx, replica, copy, signal);
  // The log is read first, so that it never speaks of a version that is not carried with it.
  const entries = await tx
    .select({ number: logEntries.number, digest: logEntries.digest })
    .from(logEntries)
    .where(and(eq(logEntries.objectId, objectId), gt(logEntries.number, copy.logNumber), eq(logEntries.archived, true)))
    .orderBy(asc(logEntries.number));
  const inventories = await recordedInventories(tx, objectId);
  const head = inventories.length;
  const present = await replica.children(folderOf(objectId));
  if (present.includes(`v${head + 1}/`)) throw new Disagreement(copy.store, `v${head + 1}`);
  if (copy.version > 0 && !present.includes(`v${copy.version}/`))
    throw new Disagreement(copy.store, `v${copy.version}`);

  const frame = [
    ...inventoryFiles(inventories).filter(({ version }) => version > copy.version),
    ...entries.map(({ number, digest }) => logFile(tx, objectId, number, digest)),
  ];
  const filling = {
    objectId,
    target: replica,
    sources: [new FolderStore(await archiveOf(services.archive, tx, objectId))],
    signal,
  };
  for await (const files of inWritingOrder(recordedContents(tx, objectId, copy.version, head), frame)) {
    const mayBeThere = files.some(({ path }) => present.includes(path.replace(/\/.*/s, '/')));
    const { absent, differing } = sortOut(
      files,
      mayBeThere ? await examineIn(replica, objectId, files, signal) : [],
      inventories,
    );
    if (differing[0]) throw new Disagreement(copy.store, differing[0].path);
    const [unsourced] = await fill(filling, absent);
    if (!unsourced) continue;
    await filling.sources[0]?.checkPresent();
    throw new Disagreement(ONLINE, unsourced.path);
  }
  // The last try may have been killed with all its files in place.
  await replica.put([], objectId, signal);
  return { version: head, logNumber: entries.at(-1)?.number ?? copy.logNumber };
}

/** With `waits` false, it leaves a copy alone that another is working on. */
export async function replicate(
  services: PreservationServices,
  objectId: string,
  address: string,
  signal: AbortSignal,
  { waits = true } = {},
): Promise<void> {
  const replica = await openStore(address);
  async function carry(tx: Db): Promise<void> {
    const [found] = await tx
      .select({ copy: copies, dueAt: sql<string | null>`due_at::text` })
      .from(copies)
      .where(isCopy(objectId, address));
    if (!found?.dueAt) return;
    await checkUsable(replica);
    const object = await findObject(tx, objectId);
    // Until its new folder is in place, the catalog is ahead of the archive in every version.
    if (await hasPendingRewrite(tx, objectId)) return;
    const reached = object
      ? object.head > 0 && (await carryChanges(services, tx, replica, found.copy, signal))
      : await carryPurge(tx, replica, objectId, signal);
    // A change meanwhile has set another time, and is then not taken for done.
    await tx
      .update(copies)
      .set({
        ...reached,
        failures: 0,
        dueAt: sql`nullif(due_at, ${found.dueAt}::timestamptz)`,
        ...(!object && { damaged: false }),
      })
      .where(isCopy(objectId, address));
  }
  const lock = lockOfCopy(objectId, address);
  try {
    await (waits ? withLock(services.catalog, lock, carry, signal) : ifUnlocked(services.catalog, lock, carry));
  } catch (error) {
    // A purge takes the files away under a copy that is in progress.
    if (error instanceof Disagreement && (await findObject(services.catalog, objectId)))
      await reportDamage(services, objectId, error.store, error.path);
    throw error;
  }
}
