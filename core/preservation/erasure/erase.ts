// The point of no return. One transaction forgets the selection and records the erasure, with the object's new folder
// synced and ready. As with a version, whoever next locks the object puts that in place.

import { eq, sql } from 'drizzle-orm';
import { messageOf, systemCode, WharfError } from '../../../lib/errors.js';
import { describeBehind } from '../../../model/operations/warnings.js';
import { type Db, only, rows } from '../../db/connection.js';
import { erasures } from '../../db/schema/erasures.js';
import { logEntries, tombstones } from '../../db/schema/objects.js';
import { changeObject, finishPendingWrite, hasPendingWrite, logChange } from '../../objects/change.js';
import { updateVersion } from '../../objects/objects.js';
import type { ObjectServices } from '../../objects/services.js';
import { loadOperation, updateOperation, withOutcome } from '../../operations/operations.js';
import { markResultStored } from '../../operations/transitions.js';
import type { ObjectRow } from '../../people/access.js';
import { chargeBytes } from '../../people/units.js';
import { ownerOf, principalOf } from '../../people/users.js';
import { reindex } from '../../search/note-change.js';
import { RewrittenFolder } from '../../storage/archive/rewritten-folder.js';
import { ContentReader } from '../../storage/content-reader.js';
import { type Erasing, type ErasureDetails, resetErasedReplicas } from '../../storage/erasures.js';
import { archiveAt } from '../../storage/online.js';
import type { StorageServices } from '../../storage/services.js';
import { lockOfIngest } from '../../transfers/ingest/staged-entries.js';
import { removePurged } from '../purge.js';
import { META_CONTENT, ObjectFolder } from '../rebuild/object-folder.js';
import { compareObjectRows } from '../rebuild/object-rows.js';
import { writeRegistry } from '../registry/keep-registry.js';
import { locksOfReplicas } from '../replication/replicate.js';
import type { PreservationServices } from '../services.js';
import { eraseFromDeposit, unfinishedDeposits } from './deposits.js';
import { forgetErasedRows } from './forget-rows.js';
import { checkMayErase, chooseErased } from './plan-erasure.js';
import { remainsOf } from './preview.js';
import { amendEvents, redactLog } from './redact-log.js';
import { repetitionOf } from './repetition.js';
import { rewriteLog, rewriteVersions } from './rewrite-folder.js';
import { madeViewsOf } from './selection.js';
import { eraseFromGraces, eraseFromQuarantine, stopHolders } from './temporary-copies.js';
import { eraseWhole } from './whole-object.js';

export type Stores = ObjectServices & StorageServices;

/** The new folder is written from the catalog, and a fault in that must not rewrite history. */
async function checkRewritable({ archive }: Stores, tx: Db, object: ObjectRow, signal: AbortSignal): Promise<void> {
  const { id, storageRoot } = object;
  const online = archiveAt(archive, storageRoot);
  await online.checkPresent();
  const [difference] = await compareObjectRows(tx, online, id, signal).catch((error) =>
    systemCode(error) === 'archive-damaged' ? [messageOf(error)] : Promise.reject(error),
  );
  if (difference)
    throw new WharfError(
      'archive-damaged',
      `${difference} Nothing is erased yet. Run "wharf verify ${id}", then retry.`,
    );
}

async function recount(tx: Db, object: ObjectRow): Promise<void> {
  const query = sql`select coalesce(sum(size), 0)::bigint as bytes from contents
    where object_id = ${object.id} and content_path !~ ${META_CONTENT.source}`;
  await chargeBytes(tx, object, only(await rows<{ bytes: number }>(tx, query)).bytes - object.storedBytes);
}

/**
 * Erases the transaction's selection, and returns the events to amend. Only for use inside `changeObject`, with the locks
 * of the replicas' copies.
 */
export async function eraseSelection(
  services: Stores,
  tx: Db,
  object: ObjectRow,
  { actor, first, ...erasure }: Erasing,
  signal: AbortSignal,
): Promise<Map<string, object>> {
  const { id, head: version, storageRoot } = object;
  const archive = archiveAt(services.archive, storageRoot);
  const headers = await new ObjectFolder(archive, id).versionHeaders();
  const folder = await RewrittenFolder.begin(archive, id, erasure.id, signal);
  try {
    const rewriting = { tx, object: id, folder, headers, reader: await ContentReader.of(services, tx, id), signal };
    await forgetErasedRows(tx, id);
    const inventoryDigest = await rewriteVersions(rewriting);
    const amended = await redactLog(tx, id);
    const { reason, files, snapshots } = erasure;
    const details: ErasureDetails = {
      operation: erasure.id,
      reason,
      files,
      snapshots,
      version,
      inventoryDigest,
      first,
    };
    const { time } = await logChange(tx, id, actor, 'ERASURE', details);
    await rewriteLog(rewriting);
    await folder.seal();

    const logNumber = await tx.$count(logEntries, eq(logEntries.objectId, id));
    const row = {
      ...erasure,
      objectId: id,
      erasedAt: new Date(first?.at ?? time),
      logNumber,
      version,
      inventoryDigest,
    };
    await tx.insert(erasures).values(row).onConflictDoUpdate({ target: erasures.id, set: row });
    await updateVersion(tx, { objectId: id, number: version }, { pendingFolder: folder.name });
    await resetErasedReplicas(tx, id);
    await reindex(tx, id);
    await recount(tx, object);
    return amended;
  } catch (error) {
    await archive.removePending(folder.name);
    throw error;
  }
}

export async function erase(services: PreservationServices, id: string, signal: AbortSignal): Promise<void> {
  const { catalog, home } = services;
  const { object: objectId } = (await loadOperation(catalog, id, 'erasure')).plan;

  async function commit(tx: Db): Promise<void> {
    const operation = await loadOperation(tx, id, 'erasure');
    if (operation.resultStored) return;
    const { plan } = operation;
    const actor = principalOf(await ownerOf(tx, operation));
    const { object, preview } = await chooseErased(tx, actor, objectId, plan);
    checkMayErase(preview, plan.seal);
    if (await hasPendingWrite(tx, objectId)) throw new WharfError('unavailable', describeBehind(1));
    if (plan.paths) await checkRewritable(services, tx, object, signal);
    const { count: files } = preview.files;
    const snapshots = Object.fromEntries(preview.snapshots.map((snapshot) => [snapshot.number, snapshot.files]));
    const erasing = { id, actor, reason: plan.reason, files, snapshots };
    const amended = plan.paths
      ? await eraseSelection(
          services,
          tx,
          object,
          { ...erasing, repetition: await repetitionOf(tx, id, actor) },
          signal,
        )
      : await eraseWhole(tx, object, erasing);
    await markResultStored(tx, id, {
      plan: { ...plan, paths: plan.paths && [], seal: undefined },
      outcome: withOutcome(remainsOf(preview)),
      progress: { files, filesTotal: files, bytes: preview.bytes, bytesTotal: preview.bytes },
    });
    // No rollback undoes these, so they come once nothing is left to refuse.
    const madeViews = await madeViewsOf(tx, object.groupId);
    for (const deposit of await unfinishedDeposits(tx, objectId))
      await eraseFromDeposit(tx, home, deposit, madeViews, signal);
    await eraseFromGraces(services, tx, objectId);
    await eraseFromQuarantine(tx, home, objectId);
    await updateOperation(tx, id, { checkpoint: { holders: await stopHolders(tx, objectId) } });
    await amendEvents(tx, amended);
  }

  const deposits = (await unfinishedDeposits(catalog, objectId)).map((deposit) => lockOfIngest(deposit.id));
  await changeObject(services, objectId, commit, signal, [...locksOfReplicas(services, objectId), ...deposits]);
  // From here on, a rebuild knows which copies are from before.
  await writeRegistry(services, signal);
  await finishPendingWrite(services, objectId, signal);
  const [tombstone] = await catalog.select().from(tombstones).where(eq(tombstones.objectId, objectId));
  if (tombstone && !(await removePurged(services, tombstone)))
    throw new WharfError('unavailable', `The storage root of object ${objectId} is not there. Is its disk mounted?`);
}
