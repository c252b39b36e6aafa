// What a PID that someone cites leads to.

import { WharfError } from '../../lib/errors.js';
import { quote } from '../../lib/paths.js';
import { landingPageOf, parsePid } from '../../model/objects/pids.js';
import type { Principal } from '../../model/people/roles.js';
import type { PidRecord } from '../../model/publishing/publications.js';
import type { Db } from '../db/connection.js';
import { purgeTimeOf, resolvePid } from '../objects/pids.js';
import { presentSnapshot, type SnapshotRow, wasReleasedTo } from '../objects/snapshots.js';
import { readableTrees } from '../people/access.js';
import type { ServicesWithUrl } from './services.js';

export async function pidRecordFor(
  { catalog, publicUrl }: ServicesWithUrl,
  principal: Principal,
  text: string,
): Promise<PidRecord> {
  const found = await resolvePid(catalog, parsePid(text)?.pid ?? '');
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
  const purgedAt = cited && (await purgeTimeOf(db, cited.pid));
  if (!purgedAt) throw new WharfError('not-found', `Nothing is published here as ${quote(text)}.`);
  const day = purgedAt.toISOString().slice(0, 10);
  throw new WharfError('purged', `${cited.pid} was never published, and its object was removed on ${day}.`);
}
