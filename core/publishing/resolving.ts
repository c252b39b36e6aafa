// What a PID that someone cites leads to.

import { WharfError } from '../../lib/errors.js';
import { quote } from '../../lib/paths.js';
import { landingPageOf, parsePid } from '../../model/objects/pids.js';
import type { Principal } from '../../model/people/roles.js';
import type { PidRecord } from '../../model/publishing/publications.js';
import type { Db } from '../db/connection.js';
import { findPurgedPid, resolvePid } from '../objects/pids.js';
import { presentSnapshot, type SnapshotRow, wasReleasedTo } from '../objects/snapshots.js';
import { readableTrees } from '../people/access.js';
import { lastErasureOf } from '../storage/erasures.js';
import type { ServicesWithUrl } from './services.js';

export async function pidRecordFor(
  { catalog, publicUrl }: ServicesWithUrl,
  principal: Principal,
  text: string,
): Promise<PidRecord> {
  const found = await resolvePid(catalog, parsePid(text)?.pid ?? '');
  if (!found) await checkNotErased(catalog, (await findPurgedPid(catalog, parsePid(text)?.pid ?? ''))?.objectId ?? '');
  const isShown =
    found &&
    (wasReleasedTo(principal, found.snapshot) ||
      (await readableTrees(catalog, principal, [{ object: found.row.objectId, ...found.snapshot }])).length > 0);
  if (!isShown) throw new WharfError('not-found', `Nothing is published here as ${quote(text)}.`);
  const { pid, objectId: object } = found.row;
  const { number, size, sha256, withdrawn } = presentSnapshot(found.snapshot);
  return { pid, url: landingPageOf(publicUrl, object, number), object, snapshot: number, size, sha256, withdrawn };
}

/** The snapshot that an address cites, and the path below its PID. */
export async function resolveCited(db: Db, text: string): Promise<{ snapshot: SnapshotRow; path: string }> {
  const cited = parsePid(text);
  const found = cited && (await resolvePid(db, cited.pid));
  if (found) return { snapshot: found.snapshot, path: cited.path };
  const purged = cited && (await findPurgedPid(db, cited.pid));
  if (!purged) throw new WharfError('not-found', `Nothing is published here as ${quote(text)}.`);
  await checkNotErased(db, purged.objectId);
  throw new WharfError(
    'purged',
    `${cited.pid} was never public, and its object was removed on ${dayOf(purged.purgedAt)}.`,
  );
}

function dayOf(time: Date): string {
  return time.toISOString().slice(0, 10);
}

/** All that is left of a published object that was erased whole is this answer. */
export async function checkNotErased(db: Db, object: string): Promise<void> {
  const erasure = await lastErasureOf(db, object);
  if (!erasure || erasure.version !== null || Object.keys(erasure.snapshots).length === 0) return;
  const what = `Object ${object} was erased with all its files on ${dayOf(erasure.erasedAt)}`;
  throw new WharfError('purged', `${what}. The reason given: ${erasure.reason}`);
}
