import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { eq, sql } from 'drizzle-orm';
import { rows } from '../../core/db/connection.js';
import { versions } from '../../core/db/schema/objects.js';
import { operations } from '../../core/db/schema/operations.js';
import { findOperation, type OperationRow } from '../../core/operations/operations.js';
import type { Archive } from '../../core/storage/archive/archive.js';
import { onlineRoots } from '../../core/storage/online.js';
import { Grace } from '../../core/transfers/folders/grace.js';
import { endSharedGrace, expireHandedBack, handBack, hasExpired } from '../../core/transfers/folders/hand-back.js';
import { SharedFolder } from '../../core/transfers/folders/shared-folder.js';
import type { TransferServices } from '../../core/transfers/services.js';
import { eachApart } from '../../lib/async/each-apart.js';
import { exists, removeTree, unlessMissing } from '../../lib/files/files.js';

/** Only what this program has named is ever removed: an id, perhaps with a suffix. */
const OWN_NAME = /^([0-9a-z]{16})(-[0-9a-z]{6}(-whole)?)?$/;

async function isAbandoned({ catalog, settings }: TransferServices, folder: string, name: string): Promise<boolean> {
  const id = OWN_NAME.exec(name)?.[1];
  if (!id) return false;
  const operation = await findOperation(catalog, id);
  if (operation) return operation.done && operation.expiresAt === null;
  const stats = await unlessMissing(stat(join(folder, name)));
  return stats !== undefined && stats.mtimeMs < Date.now() - settings.stagingTtlMs;
}

/** One query sets aside the many that plainly are in use. */
async function namesOutOfUse({ catalog }: TransferServices, folder: string): Promise<string[]> {
  const names = (await unlessMissing(readdir(folder))) ?? [];
  if (names.length === 0) return [];
  const query = sql`select name from unnest(${sql.param(names)}::text[]) name
    where not exists (select from operations where id = name and (not done or expires_at is not null))`;
  return (await rows<{ name: string }>(catalog, query)).map(({ name }) => name);
}

/** Others write to the shared folder too, so there a name has to be that of an operation. */
async function endedWithSharedFolder({ catalog }: TransferServices, root: string): Promise<OperationRow[]> {
  const lists = await Promise.all([root, join(root, '.sealed')].map((folder) => unlessMissing(readdir(folder))));
  const names = lists.flatMap((listed) => listed ?? []);
  return catalog
    .select()
    .from(operations)
    .where(sql`done and id = any(${sql.param(names)}::text[])`);
}

async function sweepSharedFolder(
  services: TransferServices,
  operation: OperationRow,
  signal: AbortSignal,
): Promise<void> {
  const { id, kind, expiresAt, outcome } = operation;
  const folder = new SharedFolder(services.settings, id);
  if (kind !== 'ingest' && expiresAt) return;
  if (!outcome.handedBack || (await exists(folder.sealed)))
    await handBack(services, operation, { mayRetry: expiresAt !== null, signal });
  else if (hasExpired(operation)) await expireHandedBack(services, id, signal);
}

/** Removes folders that no operation will come back for, such as those of a process that wrote on after a clean-up. */
export async function removeAbandonedFolders(services: TransferServices, signal: AbortSignal): Promise<void> {
  const { home, archive, catalog, settings, log } = services;
  function report(error: unknown): void {
    signal.throwIfAborted();
    log.warn({ err: error }, 'Could not remove a folder');
  }
  async function sweepStaging(): Promise<void> {
    async function remove(name: string): Promise<void> {
      if (await isAbandoned(services, home.staging, name)) await removeTree(join(home.staging, name));
    }
    await eachApart(await namesOutOfUse(services, home.staging), remove, report);
  }
  async function sweepShared(): Promise<void> {
    if (!settings.sharedFolder) return;
    const ended = await endedWithSharedFolder(services, settings.sharedFolder);
    await eachApart(ended, (operation) => sweepSharedFolder(services, operation, signal), report);
    const graces = await Grace.endedIn(settings, settings.sharedFolder);
    await eachApart(graces, (grace) => endSharedGrace(services, grace, signal), report);
  }
  async function sweepPending(root: Archive): Promise<void> {
    async function remove(name: string): Promise<void> {
      if (!(await isAbandoned(services, await root.pendingRoot(), name))) return;
      if ((await catalog.$count(versions, eq(versions.pendingFolder, name))) === 0) await root.removePending(name);
    }
    await eachApart(await root.listPending(), remove, report);
  }
  await sweepStaging().catch(report);
  await sweepShared().catch(report);
  await eachApart((await onlineRoots(archive, catalog)).values(), sweepPending, report);
}
