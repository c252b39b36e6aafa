import { and, eq, sql } from 'drizzle-orm';
import { fromNow } from '../core/db/connection.js';
import { pids } from '../core/db/schema/publishing.js';
import { findPurgedPid, resolvePid } from '../core/objects/pids.js';
import { providerFor } from '../core/publishing/providers/index.js';
import { registrationOf, registrationOfErased } from '../core/publishing/registration.js';
import type { PublishingServices } from '../core/publishing/services.js';
import { pauseFor } from '../lib/async/deadline.js';
import { systemCode } from '../lib/errors.js';

// Tells registrars of withdrawals and erasures, and takes back what a failed publication has registered.

const AFTER_REFUSAL_MS = 3_600_000;

async function update({ catalog, settings }: PublishingServices, pid: string, signal: AbortSignal): Promise<void> {
  const found = await resolvePid(catalog, pid.toLowerCase());
  if (!found) {
    const erased = await findPurgedPid(catalog, pid.toLowerCase());
    if (erased)
      await providerFor(settings, pid).register(registrationOfErased(erased, settings.repositoryName), signal);
    return;
  }
  const registration = await registrationOf(catalog, found.row, found.snapshot);
  // What has been registered cannot become a draft again. Hiding it is the nearest to that.
  const visibility = registration.visibility === 'reserved' ? 'resolving' : registration.visibility;
  await providerFor(settings, pid).register({ ...registration, visibility }, signal);
}

export async function updatePidsUntil(services: PublishingServices, signal: AbortSignal): Promise<void> {
  const { catalog, settings, log } = services;
  async function updateNext(): Promise<boolean> {
    // Putting it off is the lease. A newer change sets it back, and is then not taken for done.
    const due = sql`pid = (select pid from pids where update_at <= now() order by update_at limit 1 for update skip locked)`;
    const lease = sql`date_trunc('milliseconds', ${fromNow(3 * settings.registrarTimeoutMs)})`;
    const [row] = await catalog.update(pids).set({ updateAt: lease }).where(due).returning();
    if (!row?.updateAt) return false;
    const next = await update(services, row.pid, signal).then(
      () => null,
      (error) => {
        log.warn({ pid: row.pid, err: error }, 'Could not update a PID');
        return fromNow(systemCode(error) === 'registrar-refused' ? AFTER_REFUSAL_MS : 5 * settings.reconcileIntervalMs);
      },
    );
    await catalog
      .update(pids)
      .set({ updateAt: next })
      .where(and(eq(pids.pid, row.pid), eq(pids.updateAt, row.updateAt)));
    return true;
  }
  while (!signal.aborted) {
    const worked = await updateNext().catch(
      (error) => void log.warn({ err: error }, 'Could not look for outdated PIDs'),
    );
    if (!worked) await pauseFor(settings.reconcileIntervalMs, signal);
  }
}
