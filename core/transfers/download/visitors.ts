// Anyone can ask for a download, so visitors share a bounded part of the staging area. A refusal stops nobody: the same
// files can be read directly.
import { sql } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import { LIMITS } from '../../../lib/limits.js';
import { isPacked } from '../../../lib/packages/formats.js';
import { formatBytes } from '../../../lib/quantities.js';
import type { DownloadPlan } from '../../../model/plans.js';
import { type Db, fromNow, only, rows } from '../../db/connection.js';
import { withLock } from '../../db/lock.js';
import { operations } from '../../db/schema/operations.js';
import { isBelow, selectEntries } from '../../objects/files/trees.js';
import { addOperation, type NewOperation, type OperationRow } from '../../operations/operations.js';
import type { Settings } from '../../settings/settings.js';
import { stagingRoom } from '../room.js';
import type { TransferServices } from '../services.js';
import { PART_BYTES } from './parts.js';

/** Whether the row of `operations` in scope is an unfinished download of a visitor. */
export const IS_VISITORS = sql`not done and kind = 'download' and owner_id is null`;

type Owned = Pick<OperationRow, 'kind' | 'ownerId'>;

export function isVisitors({ kind, ownerId }: Owned): boolean {
  return kind === 'download' && ownerId === null;
}

/** How long an operation's staging area stays without activity. */
export function idleTimeOf({ stagingTtlMs, visitors }: Settings, operation: Owned): number {
  return isVisitors(operation) ? visitors.ttlMs : stagingTtlMs;
}

function refusal(reason: string): WharfError {
  const advice = 'Read it directly, as the newest "wharf get" does, take the ZIP from the landing page, or sign in.';
  return new WharfError('too-many-downloads', `${reason} ${advice}`);
}

/** Throws unless visitors' downloads stay within their bounds with these added. */
export async function checkVisitorsShare(
  db: Db,
  { visitors }: Settings,
  more = { downloads: 0, bytes: 0 },
): Promise<void> {
  // The size of a file that lives elsewhere shows only in the progress.
  const staged = sql`greatest((progress ->> 'bytesTotal')::bigint, (progress ->> 'bytes')::bigint)
    - coalesce((plan ->> 'bytesInPlace')::bigint, 0)`;
  const query = sql`select count(*) as downloads, coalesce(sum(${staged}), 0)::bigint as bytes from operations where ${IS_VISITORS}`;
  const { downloads, bytes } = only(await rows<typeof more>(db, query));
  if (downloads + more.downloads > LIMITS.anonymousDownloads)
    throw refusal(`At most ${LIMITS.anonymousDownloads} downloads are staged for visitors at once.`);
  if (bytes + more.bytes > visitors.bytes)
    throw refusal(
      `At most ${formatBytes(visitors.bytes)} are staged for visitors at once, and this download does not fit.`,
    );
}

async function bytesInPlace(db: Db, plan: DownloadPlan, bytesTotal: number): Promise<number> {
  if (isPacked(plan.format) || bytesTotal <= PART_BYTES) return 0;
  const query = sql`select coalesce(sum(size), 0)::bigint as bytes
    from (${selectEntries(plan)} and ${isBelow(plan.folder ?? '')} and size > ${PART_BYTES}) large`;
  return only(await rows<{ bytes: number }>(db, query)).bytes;
}

/** It never waits for room, where it would stand in the way of users' work. */
export async function addVisitorsDownload(
  services: TransferServices,
  id: string,
  download: NewOperation<'download'>,
): Promise<OperationRow> {
  const { catalog, settings } = services;
  const total = download.progress?.bytesTotal ?? 0;
  const plan = { ...download.plan, bytesInPlace: await bytesInPlace(catalog, download.plan, total) };
  const bytes = total - plan.bytesInPlace;
  if (bytes > (await stagingRoom(services)).free)
    throw refusal("The server's staging disk has no room for this download.");
  return withLock(catalog, "visitors' downloads", async (tx) => {
    await checkVisitorsShare(tx, settings, { downloads: 1, bytes });
    return addOperation(tx, id, { ...download, plan }, settings.visitors.ttlMs);
  });
}

/**
 * Brings in line the downloads that were opened under longer settings, or by a release without these bounds. One that has
 * failed without its clean-up no longer counts, so its files go at once.
 */
export async function curbVisitorsDownloads({ catalog, settings }: TransferServices): Promise<void> {
  const latest = fromNow(settings.visitors.ttlMs);
  await catalog.update(operations).set({ expiresAt: latest }).where(sql`${IS_VISITORS} and expires_at > ${latest}`);
  await catalog
    .update(operations)
    .set({ expiresAt: sql`now()` })
    .where(sql`done and expires_at > now() and kind = 'download' and owner_id is null`);
  await catalog
    .update(operations)
    .set({ cancelRequested: true })
    .where(sql`${IS_VISITORS} and waiting_for is not null and not cancel_requested`);
}
