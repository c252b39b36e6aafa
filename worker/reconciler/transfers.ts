import { sql } from 'drizzle-orm';
import { fromNow } from '../../core/catalog/connection.js';
import { checkStillReadable } from '../../core/catalog/file-access.js';
import { asKind, updateOperation } from '../../core/catalog/operations.js';
import { flagCancellation, isLive } from '../../core/catalog/transitions.js';
import { readerOf } from '../../core/catalog/users.js';
import { isBadInput, WharfError } from '../../core/model/errors.js';
import { roomNeededBy, stagingRoom } from '../../core/staging/room.js';
import { openSharedFolder } from '../../core/staging/shared-folder.js';
import { curbVisitorsDownloads, IS_VISITORS } from '../../core/staging/visitors.js';
import type { TransferServices } from '../../core/transfers/services.js';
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
