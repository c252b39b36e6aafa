import { sql } from 'drizzle-orm';
import { toWharfError, WharfError } from '../../../lib/errors.js';
import { exists } from '../../../lib/files/files.js';
import { countOf } from '../../../lib/quantities.js';
import { type Db, transaction } from '../../db/connection.js';
import { changeObject, finishPendingWrite } from '../../objects/change.js';
import { getObject } from '../../objects/objects.js';
import { type ErasureRow, lastErasureOf } from '../../storage/erasures.js';
import { goesFurther, predatesErasure } from '../../storage/expectation.js';
import { FolderStore } from '../../storage/folder-store.js';
import { archiveAt } from '../../storage/online.js';
import type { Store } from '../../storage/store.js';
import { eraseSelection, type Stores } from '../erasure/erase.js';
import { amendEvents } from '../erasure/redact-log.js';
import { choiceToRepeat, findRepetition } from '../erasure/repetition.js';
import { selectErased } from '../erasure/selection.js';
import { eraseFromQuarantine } from '../erasure/temporary-copies.js';
import { deleteObjectRows } from '../purge.js';
import { deriveRows } from './derive-rows.js';
import { checkRepeatable, learnErasures, unloggedErasures } from './erased.js';
import { writeDerived } from './object-rows.js';
import { mendFolder } from './recover-folders.js';

interface Restoring {
  services: Stores;
  storageRoot: string | null;
  /** They stand in for damaged files. */
  replicas: Store[];
  warn(message: string): void;
  signal: AbortSignal;
}

/** Throws a fault of the catalog, a store or the disk, as opposed to one of a single object. */
export function rethrowIfGeneral(error: unknown, signal: AbortSignal): void {
  signal.throwIfAborted();
  if (['unavailable', 'disk-full'].includes(toWharfError(error).code)) throw error;
}

/** For an object of which only copies from before an erasure are left. */
async function repeatErasure(services: Stores, erasure: ErasureRow, signal: AbortSignal): Promise<void> {
  const { id, objectId, reason, files, snapshots, erasedAt } = erasure;
  const repetition = await findRepetition(services.catalog, id);
  if (!repetition)
    throw new WharfError(
      'archive-damaged',
      `Only a copy from before the erasure ${id} is left, and no registry says what that took.`,
    );
  const erasing = {
    id,
    actor: null,
    reason,
    files,
    snapshots,
    repetition,
    first: { at: erasedAt.toISOString(), by: repetition.by },
  };
  const commit = async (tx: Db): Promise<void> => {
    const object = await getObject(tx, objectId);
    await selectErased(tx, object, await choiceToRepeat(tx, objectId, id, repetition));
    const amended = await eraseSelection(services, tx, object, erasing, signal);
    await eraseFromQuarantine(tx, services.home, objectId);
    await amendEvents(tx, amended);
  };
  await changeObject(services, objectId, commit, signal);
  await finishPendingWrite(services, objectId, signal);
}

/** What cannot be erased again must not be served. */
async function repeatMissedErasures({ services, warn, signal }: Restoring, id: string): Promise<void> {
  for (const erasure of await unloggedErasures(services.catalog, id)) {
    try {
      await repeatErasure(services, erasure, signal);
    } catch (error) {
      await transaction(services.catalog, (tx) => deleteObjectRows(tx, sql`array[${id}::text]`));
      throw error;
    }
    warn(`Only a copy from before the erasure ${erasure.id} was left, so that is done again.`);
  }
}

/** Makes the catalog say what one folder of an online root says. Returns whether it has written rows. */
export async function restoreFolder(restoring: Restoring, id: string): Promise<boolean> {
  const { services, storageRoot, replicas, warn, signal } = restoring;
  const { catalog, home } = services;
  const archive = archiveAt(services.archive, storageRoot);
  const online = new FolderStore(archive);

  async function mend(db: Db): Promise<boolean> {
    const erasure = await learnErasures(db, [online, ...replicas], id);
    const written = await mendFolder({ home, archive, replicas, erasure, signal }, id);
    if (written > 0)
      warn(`It was damaged, half written or behind a replica, and is mended in ${countOf(written, 'file')}.`);
    return written > 0;
  }

  async function write(tx: Db): Promise<string[] | undefined> {
    // The rebuild's last commit waits for the disk, and with it for all of these.
    await tx.execute(sql`set local synchronous_commit = off`);
    let derived = await deriveRows(tx, archive, id, signal);
    const isHalfMoved = await exists(archive.contentFile(id, `v${derived.object.head + 1}`));
    const extent = { head: derived.object.head, logLength: derived.logLength };
    const isBehind = (await Promise.all(replicas.map((replica) => goesFurther(replica, id, extent)))).includes(true);
    const erasure = await lastErasureOf(tx, id);
    const isOutdated = (): Promise<boolean> => predatesErasure({ id, erasure, signal }, online);
    if ((isHalfMoved || isBehind || !derived.isLogWhole || (await isOutdated())) && (await mend(tx)))
      derived = await deriveRows(tx, archive, id, signal);
    if (erasure && (await isOutdated())) await checkRepeatable(tx, erasure);
    const remarks = await writeDerived(tx, derived, storageRoot);
    return remarks && !derived.isLogWhole
      ? [...remarks, `Its log ends before version ${derived.object.head}, whose events are lost.`]
      : remarks;
  }

  const remarks = await transaction(catalog, write).catch(async (error) => {
    rethrowIfGeneral(error, signal);
    if (toWharfError(error).code === 'newer-format' || !(await mend(catalog))) throw error;
    return transaction(catalog, write);
  });
  for (const remark of remarks ?? []) warn(remark);
  await repeatMissedErasures(restoring, id);
  return remarks !== undefined;
}
