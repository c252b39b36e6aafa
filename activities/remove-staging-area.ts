import { and, eq, isNotNull } from 'drizzle-orm';
import { versions } from '../core/db/schema/objects.js';
import { finishPendingWrite } from '../core/objects/change.js';
import { roleOf } from '../core/operations/followers.js';
import { getOperation, type OperationRow } from '../core/operations/operations.js';
import { onlineRoots } from '../core/storage/online.js';
import { clearDrop, DropFolder, dropOf } from '../core/transfers/folders/drop-folder.js';
import { handBack } from '../core/transfers/folders/hand-back.js';
import { removeStagedEdits } from '../core/transfers/ingest/staged-edits.js';
import { removeStagedEntries } from '../core/transfers/ingest/staged-entries.js';
import { giveUpItems } from '../core/transfers/items/prepare.js';
import type { IngestServices } from '../core/transfers/services.js';
import { StagingArea } from '../core/transfers/staging-area.js';
import { removeTree } from '../lib/files/files.js';
import type { Run } from '../model/operations/runs.js';
import { unlockObjects } from './publishing/release-snapshot.js';

async function removeOutsideFiles(
  services: IngestServices,
  operation: OperationRow,
  signal: AbortSignal,
): Promise<void> {
  const { id, plan } = operation;
  if ('sharedFolder' in plan && plan.sharedFolder) await handBack(services, operation, { signal });
  if ('deliverTo' in plan && plan.deliverTo)
    await removeTree(new DropFolder(services, plan.deliverTo).path('.work', id));
  if (dropOf(operation) && operation.resultStored) await clearDrop(services, operation, signal);
}

export async function removeStagingArea(services: IngestServices, { id }: Run, signal: AbortSignal): Promise<void> {
  const { catalog, archive, home, log } = services;
  const operation = await getOperation(catalog, id);
  if (operation.kind === 'publication') await unlockObjects(services, id, signal);
  if (roleOf(operation) === 'fan-out') await giveUpItems(services, id, signal);
  for (const root of (await onlineRoots(archive, catalog)).values()) {
    const pending = (await root.listPending()).filter((name) => name.startsWith(`${id}-`));
    if (pending.length === 0) continue;
    // One of these may be a version that is owed to the archive. Once that is there, the rest are failed tries.
    const isOwed = and(eq(versions.operationId, id), isNotNull(versions.pendingFolder));
    for (const object of await catalog.select({ id: versions.objectId }).from(versions).where(isOwed))
      await finishPendingWrite(services, object.id, signal);
    for (const name of pending) await root.removePending(name);
  }
  // Others' files may resist removal, which is no reason to fail what is safe in the archive.
  await removeOutsideFiles(services, operation, signal).catch((error) =>
    log.warn({ operation: id, err: error }, 'Some files stay'),
  );
  // The next try needs the staging area's list of what was collected.
  signal.throwIfAborted();
  await Promise.all([
    removeStagedEntries(catalog, id),
    removeStagedEdits(catalog, id),
    new StagingArea(home, id).remove(),
  ]);
}
