import { noteProblem } from '../../core/preservation/replication/known-replicas.js';
import { isStillOwed, setFailed } from '../../core/preservation/replication/owed-copies.js';
import { replicate } from '../../core/preservation/replication/replicate.js';
import type { PreservationServices } from '../../core/preservation/services.js';
import { replicaAddresses } from '../../core/storage/open-store.js';
import { Unreachable } from '../../core/storage/store.js';
import { tracked, watched } from '../../lib/async/progress.js';
import { toWharfError, WharfError } from '../../lib/errors.js';
import type { OwedCopy } from '../../model/operations/chores.js';

const MOST_HANGING = 2;

const underWay = new Set<OwedCopy & { stop: AbortSignal }>();

/** A try that was stopped and has not ended ties up one of the process's few threads, and each further one would too. */
function checkNotHanging({ object, replica }: OwedCopy): void {
  const hanging = [...underWay].filter((one) => one.replica === replica && one.stop.aborted);
  if (hanging.length >= MOST_HANGING) throw new Unreachable(replica, 'copies to it hang.');
  if (hanging.some((one) => one.object === object)) throw new WharfError('stalled', 'The last try still hangs.');
}

async function carry(services: PreservationServices, copy: OwedCopy, signal: AbortSignal): Promise<void> {
  checkNotHanging(copy);
  async function work(stop: AbortSignal): Promise<void> {
    const entry = { ...copy, stop };
    underWay.add(entry);
    await replicate(services, copy.object, copy.replica, stop, { waits: false }).finally(() => underWay.delete(entry));
  }
  // Under a watch of its own, so that a stall is this copy's fault like any other.
  await tracked(watched(services.settings.stallTimeoutMs, signal, work));
  if (await isStillOwed(services.catalog, copy))
    throw new WharfError('locked', 'A verification, an erasure or an earlier try is at work on it.');
}

/**
 * The line of failed copies is tried rarely, and is for the faults of single copies. The others are tried often, and wait
 * for a replica that is away. So a fault either moves a copy to the line that it belongs in, or is thrown for a retry.
 */
export async function carryCopy(services: PreservationServices, copy: OwedCopy, signal: AbortSignal): Promise<void> {
  const { catalog, log } = services;
  const { object, replica } = copy;
  if (!replicaAddresses(services).includes(replica)) return;
  try {
    if (await isStillOwed(catalog, copy)) await carry(services, copy, signal);
    await noteProblem(catalog, replica, null);
  } catch (cause) {
    signal.throwIfAborted();
    const known = toWharfError(cause);
    const error = known.code === 'disk-full' ? new Unreachable(replica, 'its disk is full.', cause) : known;
    const isOwnFault = !(error instanceof Unreachable && error.address === replica);
    if (isOwnFault) log.warn({ object, store: replica, err: cause }, 'Could not replicate');
    await noteProblem(catalog, replica, isOwnFault ? null : error.message);
    if (isOwnFault === copy.hasFailed) throw new WharfError('unavailable', error.message, { cause });
    await setFailed(catalog, copy, isOwnFault);
  }
}
