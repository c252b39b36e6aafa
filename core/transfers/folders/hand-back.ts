// What was put in a shared folder may be its owner's only copy. However a transfer ends, its folder is handed back with all
// that is not archived, and that goes only by a discard or at the time that the operation states.

import { rmdir } from 'node:fs/promises';
import { sql } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import { exists, removeTree } from '../../../lib/files/files.js';
import { walkWithoutLinks } from '../../../lib/files/walk.js';
import { nameOf } from '../../../lib/paths.js';
import type { Warning } from '../../../model/operations/operations.js';
import type { Run } from '../../../model/operations/runs.js';
import type { Db } from '../../db/connection.js';
import { withLock } from '../../db/lock.js';
import type { OperationRow } from '../../operations/operations.js';
import { getOperation, isKind, updateOperation, withOutcome, withWarnings } from '../../operations/operations.js';
import { NOT_HANDED_BACK, requestCancellation } from '../../operations/transitions.js';
import { lockOfIngest } from '../ingest/staged-entries.js';
import type { TransferServices } from '../services.js';
import {
  archivedOf,
  type Collected,
  collectedBy,
  deliveredBy,
  findUnarchived,
  firstPaths,
  removeArchived,
  type Unarchived,
} from './collected.js';
import { Grace } from './grace.js';
import { SharedFolder } from './shared-folder.js';

/** The lock is that of an ingest's steps, one of which reads the folder. */
function withFolder<T>(
  { catalog, settings }: TransferServices,
  id: string,
  work: (tx: Db, transfer: OperationRow, folder: SharedFolder) => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  const load = async (tx: Db): Promise<T> => work(tx, await getOperation(tx, id), new SharedFolder(settings, id));
  return withLock(catalog, lockOfIngest(id), load, signal);
}

async function record({ settings }: TransferServices, tx: Db, { id, attempt }: Run, left: Unarchived): Promise<void> {
  const until = new Date(Date.now() + settings.stagingTtlMs).toISOString();
  const handedBack = { ...left, folder: `${settings.sharedFolderUrl}/${id}`, until };
  await updateOperation(tx, id, { outcome: withOutcome({ handedBack }) }, sql`attempt = ${attempt}`);
}

async function* filesIn({ exposed }: SharedFolder, signal?: AbortSignal): AsyncGenerator<string> {
  for await (const { path, stats } of walkWithoutLinks(exposed, signal)) if (!stats.isDirectory()) yield path;
}

/**
 * For a transfer that has ended, or is about to. With `mayRetry` an ingest's folder comes back even if it is empty, and
 * nothing is removed.
 */
export function handBack(
  services: TransferServices,
  { id, attempt }: Run,
  { mayRetry = false, signal }: { mayRetry?: boolean; signal?: AbortSignal },
): Promise<void> {
  async function work(tx: Db, transfer: OperationRow, folder: SharedFolder): Promise<void> {
    if (transfer.attempt !== attempt || (transfer.outcome.handedBack && !(await exists(folder.sealed)))) return;
    let archived: Collected = new Map();
    if (isKind(transfer, 'download')) {
      await removeTree(folder.sealed);
      // A job on a cluster may have written its results beside its input.
      archived = await deliveredBy(services.home, transfer);
      await removeArchived(folder.exposed, archived, { signal });
    } else if (transfer.resultStored && !mayRetry) {
      await folder.seal();
      archived = await archivedOf(services.home, transfer, folder.sealed);
      await removeArchived(folder.sealed, archived, { grace: new Grace(services.settings, folder.place, id), signal });
    }
    await folder.expose();
    if (!mayRetry) await rmdir(folder.exposed).catch(() => undefined);
    if (await exists(folder.exposed))
      await record(services, tx, transfer, await findUnarchived(folder.exposed, archived, signal));
  }
  return withFolder(services, id, work, signal);
}

/** Hands back the files that were written to after all. */
export function endSharedGrace(services: TransferServices, grace: Grace, signal?: AbortSignal): Promise<void> {
  async function work(tx: Db, ingest: OperationRow, folder: SharedFolder): Promise<void> {
    if (!ingest.done) return;
    await grace.end(async (changed) => {
      await folder.expose(changed);
      await record(services, tx, ingest, await firstPaths(filesIn(folder, signal)));
    }, signal);
  }
  return withFolder(services, grace.ingest, work, signal);
}

/** Names the files that a handed-back folder holds now, since its owner and late writers go on changing it. */
export async function withPresentLeftovers({ settings }: TransferServices, row: OperationRow): Promise<OperationRow> {
  const { handedBack } = row.outcome;
  if (!row.done || !handedBack?.until || !settings.sharedFolder) return row;
  const folder = new SharedFolder(settings, row.id);
  const left = await firstPaths(filesIn(folder, AbortSignal.timeout(2000))).catch(() => undefined);
  return { ...row, outcome: { ...row.outcome, handedBack: { ...handedBack, ...left } } };
}

/** While an ingest has temporary files, a retry may start at any moment, so its folder stays. */
export function hasExpired({ done, expiresAt, outcome: { handedBack } }: OperationRow): boolean {
  return done && !expiresAt && Date.parse(handedBack?.until ?? '') <= Date.now();
}

/** Removes a folder that was handed back, once its time is up. Writing there puts that off. */
export function expireHandedBack(services: TransferServices, id: string, signal?: AbortSignal): Promise<void> {
  async function work(tx: Db, transfer: OperationRow, folder: SharedFolder): Promise<void> {
    const { handedBack } = transfer.outcome;
    if (!handedBack || !hasExpired(transfer)) return;
    const left = await firstPaths(filesIn(folder, signal));
    if (await folder.wasWrittenWithin(services.settings.stagingTtlMs, signal))
      return record(services, tx, transfer, left);
    await folder.remove();
    const message = `What was handed back in ${handedBack.folder} expired at ${handedBack.until}, and is removed.`;
    const warnings = left.paths.length > 0 ? [{ code: 'handed-back-expired', message }] : [];
    await updateOperation(tx, id, { outcome: NOT_HANDED_BACK, warnings: withWarnings(warnings) });
  }
  return withFolder(services, id, work, signal);
}

/** Gives up an upload that is not committed, or what a transfer has handed back. The caller tells the workflow. */
export async function discardFiles(
  services: TransferServices,
  { id, kind, plan }: OperationRow,
): Promise<OperationRow> {
  const { catalog } = services;
  const hasFolder = 'sharedFolder' in plan && plan.sharedFolder;
  if (kind === 'ingest')
    await updateOperation(catalog, id, { cancelRequested: true }, sql`not done and not transferred`);
  const { transferred, done, state } = await getOperation(catalog, id);
  if (!(kind === 'ingest' && !transferred) && !(done && hasFolder))
    throw new WharfError('wrong-state', `Operation ${id} is no unfinished upload. Use "wharf cancel".`);
  if (state === 'FAILED') await requestCancellation(catalog, id);
  if (!hasFolder) return getOperation(catalog, id);
  return withFolder(services, id, async (tx, transfer, folder) => {
    if (!transfer.done && !transfer.cancelRequested)
      throw new WharfError('wrong-state', `Operation ${id} is being retried, so its files stay.`);
    await folder.remove();
    return (await updateOperation(tx, id, { outcome: NOT_HANDED_BACK })) ?? transfer;
  });
}

/**
 * If a retry is to deposit what the folder holds now, gives the warnings about what that leaves out. Where its owner has
 * emptied it, the staged copy may be the last. Moving `*` away leaves hidden files, and rsync leaves folders.
 */
export async function readingAnew(
  { home, settings }: TransferServices,
  row: OperationRow,
): Promise<Warning[] | undefined> {
  if (!isKind(row, 'ingest') || !row.plan.sharedFolder || row.resultStored || !row.checkpoint.isAllFromFolder)
    return undefined;
  const present = new Set<string>();
  for await (const path of filesIn(new SharedFolder(settings, row.id))) present.add(path);
  if ([...present].every((path) => nameOf(path).startsWith('.'))) return undefined;
  const read = [...((await collectedBy(home, row))?.values() ?? [])];
  const { paths, more } = await firstPaths(
    read.flatMap(({ path, stamp }) => (stamp && !present.has(path) ? [path] : [])),
  );
  const message = 'It has left the shared folder since the last try, and so is not in this version.';
  return [
    ...paths.map((path) => ({ code: 'left-out', message, path })),
    ...(more ? [{ code: 'more-warnings', message: 'More files have left the shared folder since the last try.' }] : []),
  ];
}
