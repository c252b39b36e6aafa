import { checkMayDeposit } from '../../../core/objects/deposit-rights.js';
import { findObject } from '../../../core/objects/objects.js';
import { checkQuota, unitAt } from '../../../core/people/units.js';
import { ownerOf, principalOf } from '../../../core/people/users.js';
import { stagingRoom } from '../../../core/transfers/room.js';
import { WharfError } from '../../../lib/errors.js';
import { checkFileCount } from '../../../lib/limits.js';
import { formatBytes } from '../../../lib/quantities.js';
import type { Totals } from '../../../model/objects/trees.js';
import type { Step } from './step.js';

/** Returns a check that refuses, before any of it is written, what the limits, the quota or the disk have no room for. */
export async function allowanceOf({ services, tx, ingest }: Step): Promise<(totals: Totals) => Promise<void>> {
  const unitId = await checkMayDeposit(tx, principalOf(await ownerOf(tx, ingest)), ingest.plan);
  const { quota, used } = await unitAt(tx, unitId);
  // The object may have these very bytes already.
  const stored = (await findObject(tx, ingest.plan.object))?.storedBytes ?? 0;
  const { free, total } = await stagingRoom(services);
  return async ({ files, bytes }) => {
    checkFileCount(files);
    if (quota !== null && used + bytes - stored > quota) await checkQuota(tx, unitId, bytes - stored);
    if (bytes <= free) return;
    const sizes = `The content is at least ${formatBytes(bytes)}, and the server's staging disk has ${formatBytes(Math.max(0, free))} free.`;
    throw new WharfError(bytes > total ? 'limit-exceeded' : 'disk-full', sizes);
  };
}
