import { isDeepStrictEqual } from 'node:util';
import { asc, eq, sql } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import { schemeOf } from '../../../model/objects/pids.js';
import type { Db } from '../../db/connection.js';
import { operations } from '../../db/schema/operations.js';
import { pids } from '../../db/schema/publishing.js';
import { resolvePid } from '../../objects/pids.js';
import { providerFor } from '../../publishing/providers/index.js';
import type { Registration } from '../../publishing/providers/provider.js';
import { registrationOf } from '../../publishing/registration.js';
import type { PreservationServices } from '../services.js';

export interface PidFinding {
  pid: string;
  /** `unchecked` where its registrar could not be asked. */
  kind: 'pid' | 'unchecked';
  message: string;
}

/** Undefined for a PID that is not released, or whose registrar may rightly lag behind the catalog or be ahead of it. */
async function stableRegistration(db: Db, pid: string): Promise<Registration | undefined> {
  const found = await resolvePid(db, pid.toLowerCase());
  if (!found?.snapshot.audience || found.row.updateAt) return undefined;
  const isReleasing = sql`not done and kind = 'publication' and phase = 'RELEASE' and outcome -> 'released' is null
    and exists (select from json_array_elements(plan -> 'items') item where item ->> 'object' = ${found.row.objectId})`;
  return (await db.$count(operations, isReleasing)) > 0 ? undefined : registrationOf(db, found.row, found.snapshot);
}

/** Compares the records that registrars hold for an object's PIDs with what they should be. */
export async function checkPids(
  { catalog, settings }: PreservationServices,
  id: string,
  signal: AbortSignal,
): Promise<PidFinding[]> {
  const findings: PidFinding[] = [];
  let failure: string | undefined;
  for (const { pid } of await catalog.select().from(pids).where(eq(pids.objectId, id)).orderBy(asc(pids.snapshot))) {
    // This server resolves its ARKs from the catalog, which is compared with the archive.
    const wanted = schemeOf(pid) === 'ark' ? undefined : await stableRegistration(catalog, pid);
    if (!wanted) continue;
    try {
      // A registrar that is away is not waited for again with each snapshot.
      const message = failure ? undefined : await providerFor(settings, pid).compare(wanted, signal);
      // It may have been published or withdrawn while the registrar was asked.
      if (message && isDeepStrictEqual(wanted, await stableRegistration(catalog, pid)))
        findings.push({ pid, kind: 'pid', message: `The record of ${pid} is wrong. ${message}` });
    } catch (error) {
      signal.throwIfAborted();
      if (!(error instanceof WharfError)) throw error;
      failure = error.message;
    }
    if (failure)
      findings.push({ pid, kind: 'unchecked', message: `The record of ${pid} could not be read. ${failure}` });
  }
  return findings;
}

/** Registers a PID's right record. Throws if that fails. */
export async function repairPid(
  { catalog, settings }: PreservationServices,
  pid: string,
  signal: AbortSignal,
): Promise<void> {
  const wanted = await stableRegistration(catalog, pid);
  if (!wanted) return;
  await providerFor(settings, pid).register(wanted, signal);
  if (isDeepStrictEqual(wanted, await stableRegistration(catalog, pid))) return;
  // This may have written over what a withdrawal or a publication has registered meanwhile.
  await catalog.update(pids).set({ updateAt: sql`now()` }).where(eq(pids.pid, pid));
}
