import { sql } from 'drizzle-orm';
import { fromNow } from '../../core/db/connection.js';
import { checkStillReadable } from '../../core/objects/files/file-access.js';
import { asKind, updateOperation } from '../../core/operations/operations.js';
import { flagCancellation, isLive } from '../../core/operations/transitions.js';
import { readerOf } from '../../core/people/users.js';
import { curbVisitorsDownloads, IS_VISITORS } from '../../core/transfers/download/visitors.js';
import { openSharedFolder } from '../../core/transfers/folders/shared-folder.js';
import { roomNeededBy, stagingRoom } from '../../core/transfers/room.js';
import type { TransferServices } from '../../core/transfers/services.js';
import { isBadInput, WharfError } from '../../lib/errors.js';
import { forOperations } from './each.js';

/** In the order of their arrival, and no more at a time than there is room for. */
export async function admitWaiting(services: TransferServices): Promise<void> {
  const { catalog, dispatcher, settings } = services;
  let { free } = await stagingRoom(services);
  await forOperations(
    services,
    sql`not done and waiting_for is not null and kind <> 'task' and owner_id is not null`,
    async (operation) => {
      const needed = roomNeededBy(operation);
      if (needed === undefined || needed > free) return;
      await openSharedFolder(services, { ...operation, waitingFor: null });
      free -= needed;
      const change = { waitingFor: null, expiresAt: fromNow(settings.stagingTtlMs) };
      if (await updateOperation(catalog, operation.id, change, isLive(operation))) await dispatcher.wake(operation);
    },
  );
}

/** No request stands between a shared folder and its reader, so a revoked right has to take the files away. */
export function withdrawShared(services: TransferServices): Promise<void> {
  const { catalog } = services;
  const isShared = sql`not done and kind = 'download' and plan ->> 'sharedFolder' = 'true'`;
  return forOperations(services, isShared, async (operation) => {
    const reader = await readerOf(catalog, asKind(operation, 'download'));
    await checkStillReadable(catalog, reader, asKind(operation, 'download').plan).catch((error) =>
      error instanceof WharfError && isBadInput(error.code)
        ? flagCancellation(catalog, operation.id)
        : Promise.reject(error),
    );
  });
}

/** A workflow's timer does not hear that its deadline has been brought forward. */
export async function expireVisitors(services: TransferServices): Promise<void> {
  await curbVisitorsDownloads(services);
  const isOverdue = sql`${IS_VISITORS} and phase = 'READY' and expires_at <= now()`;
  await forOperations(services, isOverdue, (download) => services.dispatcher.wake(download));
}
