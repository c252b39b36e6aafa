// The point of no return. One transaction forgets the selection and records the erasure, with the object's new folder
// synced and ready. As with a version, whoever next locks the object puts that in place.

import { eq, sql } from 'drizzle-orm';
import { messageOf, systemCode, WharfError } from '../../../lib/errors.js';
import { describeBehind } from '../../../model/operations/warnings.js';
import type { Actor } from '../../../model/people/events.js';
import { WORLD } from '../../../model/people/roles.js';
import { type Db, only, rows } from '../../db/connection.js';
import { erasures } from '../../db/schema/erasures.js';
import { logEntries, tombstones } from '../../db/schema/objects.js';
import { changeObject, finishPendingWrite, hasPendingWrite, logChange } from '../../objects/change.js';
import { getObject, updateObject, updateVersion } from '../../objects/objects.js';
import type { ObjectServices } from '../../objects/services.js';
import { snapshotsOf } from '../../objects/snapshots.js';
import { loadOperation, withOutcome } from '../../operations/operations.js';
import { markResultStored } from '../../operations/transitions.js';
import type { ObjectRow } from '../../people/access.js';
import { recordEvent } from '../../people/audit/events.js';
import { chargeBytes } from '../../people/units.js';
import { ownerOf, principalOf } from '../../people/users.js';
import { refreshOaiRecord } from '../../publishing/oai-records.js';
import { markPidsOutdated } from '../../publishing/registration.js';
import { reindex } from '../../search/note-change.js';
import { RewrittenFolder } from '../../storage/archive/rewritten-folder.js';
import { ContentReader } from '../../storage/content-reader.js';
import { type ErasureDetails, type ErasureRow, resetErasedReplicas } from '../../storage/erasures.js';
import { archiveAt } from '../../storage/online.js';
import type { StorageServices } from '../../storage/services.js';
import { forgetObject, removePurged } from '../purge.js';
import { META_CONTENT, ObjectFolder } from '../rebuild/object-folder.js';
import { compareObjectRows } from '../rebuild/object-rows.js';
import { writeRegistry } from '../registry/keep-registry.js';
import { locksOfReplicas } from '../replication/replicate.js';
import type { PreservationServices } from '../services.js';
import { forgetErasedRows } from './forget-rows.js';
import { checkMayErase, chooseErased } from './plan-erasure.js';
import { remainsOf } from './preview.js';
import { amendEvents, redactLog } from './redact-log.js';
import { rewriteLog, rewriteVersions } from './rewrite-folder.js';
import { digestsOfNames, namesOfDigests, selectErased } from './selection.js';
import { eraseFromDeposits, eraseFromGraces, eraseFromQuarantine, stopHolders } from './temporary-copies.js';

type Stores = ObjectServices & StorageServices;

interface Erasing extends Pick<ErasureRow, 'id' | 'reason' | 'files' | 'snapshots' | 'repetition'> {
  actor: Actor | null;
}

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

/** Erases the transaction's selection. Only for use inside `changeObject`, with the locks of the replicas' copies. */
export async function eraseSelection(
  services: Stores,
  tx: Db,
  object: ObjectRow,
  { actor, ...erasure }: Erasing,
  signal: AbortSignal,
): Promise<void> {
  const { id, head: version, storageRoot } = object;
  const archive = archiveAt(services.archive, storageRoot);
  const headers = await new ObjectFolder(archive, id).versionHeaders();
  const folder = await RewrittenFolder.begin(archive, id, erasure.id, signal);
  try {
    const rewriting = { tx, object: id, folder, headers, reader: await ContentReader.of(services, tx, id), signal };
    await eraseFromQuarantine(tx, services.home, id);
    await forgetErasedRows(tx, id);
    const inventoryDigest = await rewriteVersions(rewriting);
    const amended = await redactLog(tx, id);
    const { reason, files, snapshots } = erasure;
    const details: ErasureDetails = { operation: erasure.id, reason, files, snapshots, version, inventoryDigest };
    const { time: erasedAt } = await logChange(tx, id, actor, 'ERASURE', details);
    await rewriteLog(rewriting);
    await folder.seal();

    const logNumber = await tx.$count(logEntries, eq(logEntries.objectId, id));
    const row = { ...erasure, objectId: id, erasedAt, logNumber, version, inventoryDigest };
    await tx.insert(erasures).values(row).onConflictDoUpdate({ target: erasures.id, set: row });
    await updateVersion(tx, { objectId: id, number: version }, { pendingFolder: folder.name });
    await resetErasedReplicas(tx, id);
    await reindex(tx, id);
    await recount(tx, object);
    await amendEvents(tx, amended);
  } catch (error) {
    await archive.removePending(folder.name);
    throw error;
  }
}

async function eraseWhole(tx: Db, object: ObjectRow, erasing: Erasing): Promise<void> {
  const { id } = object;
  const { actor, reason, files } = erasing;
  const frozen = await snapshotsOf(tx, id);
  const seenByAll = frozen.filter(({ audience }) => audience === WORLD);
  const snapshots = Object.fromEntries(seenByAll.map(({ number }) => [number, erasing.snapshots[number] ?? 0]));
  for (const { number, publishedAt } of frozen) if (publishedAt) await markPidsOutdated(tx, id, number);
  // Harvesters are left with a deleted record.
  await updateObject(tx, id, { deletedAt: new Date() });
  await refreshOaiRecord(tx, id);
  // What the app that made it has printed may well repeat it.
  await tx.execute(
    sql`delete from task_logs where operation_id in (select provenance ->> 'task' from derivations where object_id = ${id})`,
  );
  await tx.insert(erasures).values({ id: erasing.id, objectId: id, reason, files, snapshots });
  await recordEvent(tx, {
    type: 'ERASURE',
    actor,
    subject: { type: 'object', id },
    details: { operation: erasing.id, reason, files },
  });
  await forgetObject(tx, object);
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
    checkMayErase(preview);
    if (await hasPendingWrite(tx, objectId)) throw new WharfError('unavailable', describeBehind(1));
    if (plan.paths) await checkRewritable(services, tx, object, signal);
    await eraseFromDeposits(tx, home, objectId);
    await eraseFromGraces(services, tx, objectId);
    const { count: files } = preview.files;
    const lost = preview.snapshots.flatMap((snapshot) =>
      snapshot.files > 0 ? [[snapshot.number, snapshot.files]] : [],
    );
    const repetition = { names: await digestsOfNames(tx, id), identical: plan.identical };
    const erasing = { id, actor, reason: plan.reason, files, snapshots: Object.fromEntries(lost), repetition };
    await (plan.paths ? eraseSelection(services, tx, object, erasing, signal) : eraseWhole(tx, object, erasing));
    await markResultStored(tx, id, {
      plan: { ...plan, paths: plan.paths && [] },
      checkpoint: { holders: await stopHolders(tx, objectId) },
      outcome: withOutcome(remainsOf(preview)),
      progress: { files, filesTotal: files, bytes: preview.bytes, bytesTotal: preview.bytes },
    });
  }

  await changeObject(services, objectId, commit, signal, locksOfReplicas(services, objectId));
  // From here on, a rebuild knows which copies are from before.
  await writeRegistry(services, signal);
  await finishPendingWrite(services, objectId, signal);
  const [tombstone] = await catalog.select().from(tombstones).where(eq(tombstones.objectId, objectId));
  if (tombstone && !(await removePurged(services, tombstone)))
    throw new WharfError('unavailable', `The storage root of object ${objectId} is not there. Is its disk mounted?`);
}

/** For a rebuild that has found only copies from before an erasure, and has read one of those. */
export async function repeatErasure(services: Stores, erasure: ErasureRow, signal: AbortSignal): Promise<void> {
  const { id, objectId, repetition } = erasure;
  if (!repetition)
    throw new WharfError(
      'archive-damaged',
      `Only a copy from before the erasure ${id} is left, and no registry says what that took.`,
    );

  async function commit(tx: Db): Promise<void> {
    const object = await getObject(tx, objectId);
    const names = await namesOfDigests(tx, objectId, id, repetition?.names ?? []);
    await selectErased(tx, object, { names, identical: Boolean(repetition?.identical) });
    const { reason, files, snapshots } = erasure;
    await eraseSelection(services, tx, object, { id, actor: null, reason, files, snapshots, repetition }, signal);
  }

  await changeObject(services, objectId, commit, signal);
  await finishPendingWrite(services, objectId, signal);
}
