import type { Db } from '../../core/db/connection.js';
import { withLock } from '../../core/db/lock.js';
import { findPurgedPid, resolvePid } from '../../core/objects/pids.js';
import { isPidStillOwed, markPidUpdated } from '../../core/publishing/owed-pids.js';
import { providerFor } from '../../core/publishing/providers/index.js';
import type { Registration } from '../../core/publishing/providers/provider.js';
import { registrationOf, registrationOfErased } from '../../core/publishing/registration.js';
import type { PublishingServices } from '../../core/publishing/services.js';
import type { OwedPid } from '../../model/operations/chores.js';

async function presentRegistration(db: Db, pid: string, publisher: string): Promise<Registration | undefined> {
  const found = await resolvePid(db, pid.toLowerCase());
  if (!found) {
    const erased = await findPurgedPid(db, pid.toLowerCase());
    return erased && registrationOfErased(erased, publisher);
  }
  const registration = await registrationOf(db, found.row, found.snapshot);
  // What has been registered cannot become a draft again. Hiding it is the nearest to that.
  const visibility = registration.visibility === 'reserved' ? 'resolving' : registration.visibility;
  return { ...registration, visibility };
}

/** Under a lock, so that the record of an earlier change cannot arrive after that of a later one. */
export function updatePid(
  { catalog, settings }: PublishingServices,
  owed: OwedPid,
  signal: AbortSignal,
): Promise<void> {
  async function update(tx: Db): Promise<void> {
    if (!(await isPidStillOwed(tx, owed))) return;
    const registration = await presentRegistration(tx, owed.pid, settings.repositoryName);
    if (registration) await providerFor(settings, owed.pid).register(registration, signal);
    await markPidUpdated(tx, owed);
  }
  return withLock(catalog, `pid ${owed.pid}`, update, signal);
}
