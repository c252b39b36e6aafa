// What was moved into a shared folder may be its owner's only copy. However an ingest ends, its folder is handed back
// with all that is not archived, and that goes only by a discard or at the time that the operation states.

import { readdir, rmdir } from 'node:fs/promises';
import { sql } from 'drizzle-orm';
import type { Db } from '../catalog/connection.js';
import { withLock } from '../catalog/lock.js';
import type { OperationOf, OperationRow } from '../catalog/operations.js';
import {
  getOperation,
  isKind,
  loadOperation,
  updateOperation,
  withOutcome,
  withWarnings,
} from '../catalog/operations.js';
import { NOT_HANDED_BACK, requestCancellation } from '../catalog/transitions.js';
import { WharfError } from '../model/errors.js';
import type { Run } from '../model/runs.js';
import type { Services } from '../services.js';
import { exists, unlessMissing } from '../system/files.js';
import { totalsIfQuiet } from '../system/recent-change.js';
import { archivedOf, findUnarchived, removeArchived, type Unarchived } from './collected.js';
import { SharedFolder } from './shared-folder.js';

type Ingest = OperationOf<'ingest'>;

/** The lock is that of the ingest's steps, one of which reads the folder. */
function withFolder<T>(
  { catalog, settings }: Services,
  id: string,
  work: (tx: Db, ingest: Ingest, folder: SharedFolder) => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  const load = async (tx: Db): Promise<T> =>
    work(tx, await loadOperation(tx, id, 'ingest'), new SharedFolder(settings, id));
  return withLock(catalog, `ingest ${id}`, load, signal);
}

async function record({ settings }: Services, tx: Db, { id, attempt }: Ingest, left: Unarchived): Promise<void> {
  const until = new Date(Date.now() + settings.stagingTtlMs).toISOString();
  const handedBack = { ...left, folder: `${settings.sharedFolderUrl}/${id}`, until };
  await updateOperation(tx, id, { outcome: withOutcome({ handedBack }) }, sql`attempt = ${attempt}`);
}

/**
 * For an ingest that has ended, or is about to. With `mayRetry` its folder comes back even if it is empty, and nothing is
 * removed.
 */
export function handBack(
  services: Services,
  { id, attempt }: Run,
  { mayRetry = false, signal }: { mayRetry?: boolean; signal?: AbortSignal },
): Promise<void> {
  async function work(tx: Db, ingest: Ingest, folder: SharedFolder): Promise<void> {
    if (ingest.attempt !== attempt || (ingest.outcome.handedBack && !(await exists(folder.sealed)))) return;
    const removes = ingest.irrevocable && !mayRetry;
    if (removes) await folder.seal();
    const archived = removes ? await archivedOf(services.home, ingest, folder.sealed) : new Map();
    if (removes) await removeArchived(folder.sealed, archived, signal);
    await folder.unseal();
    if (!mayRetry) await rmdir(folder.exposed).catch(() => undefined);
    if (await exists(folder.exposed))
      await record(services, tx, ingest, await findUnarchived(folder.exposed, archived, signal));
  }
  return withFolder(services, id, work, signal);
}

/** While an ingest has temporary files, a retry may start at any moment, so its folder stays. */
export function hasExpired({ done, expiresAt, outcome: { handedBack } }: OperationRow): boolean {
  return done && !expiresAt && Date.parse(handedBack?.until ?? '') <= Date.now();
}

/** Removes a folder that was handed back, once its time is up. Writing there puts that off. */
export function expireHandedBack(services: Services, id: string, signal?: AbortSignal): Promise<void> {
  async function work(tx: Db, ingest: Ingest, folder: SharedFolder): Promise<void> {
    const { handedBack } = ingest.outcome;
    if (!handedBack || !hasExpired(ingest)) return;
    const left = await findUnarchived(folder.exposed, new Map(), signal);
    if (!(await totalsIfQuiet(folder.exposed, Date.now() - services.settings.stagingTtlMs, signal)))
      return record(services, tx, ingest, left);
    await folder.remove();
    const message = `What was handed back in ${handedBack.folder} expired at ${handedBack.until}, and is removed.`;
    const warnings = left.paths.length > 0 ? [{ code: 'handed-back-expired', message }] : [];
    await updateOperation(tx, id, { outcome: NOT_HANDED_BACK, warnings: withWarnings(warnings) });
  }
  return withFolder(services, id, work, signal);
}

/** Gives up an upload that is not committed, or what an ingest has handed back. The caller tells the workflow. */
export async function discardIngest(services: Services, { id, plan }: Ingest): Promise<OperationRow> {
  const { catalog } = services;
  await updateOperation(catalog, id, { cancelRequested: true }, sql`not done and not transferred`);
  const { transferred, done, state } = await getOperation(catalog, id);
  if (transferred && !(done && plan.sharedFolder))
    throw new WharfError('wrong-state', `Operation ${id} is no unfinished upload. Use "wharf cancel".`);
  if (state === 'FAILED') await requestCancellation(catalog, id);
  if (!plan.sharedFolder) return getOperation(catalog, id);
  return withFolder(services, id, async (tx, ingest, folder) => {
    if (!ingest.done && !ingest.cancelRequested)
      throw new WharfError('wrong-state', `Operation ${id} is being retried, so its files stay.`);
    await folder.remove();
    return (await updateOperation(tx, id, { outcome: NOT_HANDED_BACK })) ?? ingest;
  });
}

/** Whether a retry is to deposit what the folder holds now. If its owner has emptied it, the staged copy may be the last. */
export async function isToBeReadAnew({ settings }: Services, row: OperationRow): Promise<boolean> {
  if (!isKind(row, 'ingest') || !row.plan.sharedFolder || row.irrevocable || !row.findings.isAllFromFolder)
    return false;
  return Boolean((await unlessMissing(readdir(new SharedFolder(settings, row.id).exposed)))?.length);
}
