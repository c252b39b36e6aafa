import { setTimeout as sleep } from 'node:timers/promises';
import { sql } from 'drizzle-orm';
import { fromNow, isAnyOf, rows } from '../../core/db/connection.js';
import { loadOperation, type OperationOf, updateOperation, withWarnings } from '../../core/operations/operations.js';
import { isLive } from '../../core/operations/transitions.js';
import { erase } from '../../core/preservation/erasure/erase.js';
import { nodesThatRead, type Reader, unclearedAmong } from '../../core/preservation/erasure/node-caches.js';
import { awaitedBy, replicasBehind, uncleanedHolders } from '../../core/preservation/erasure/outstanding.js';
import { carryRegistry } from '../../core/preservation/registry/keep-registry.js';
import { replicate } from '../../core/preservation/replication/replicate.js';
import type { PreservationServices } from '../../core/preservation/services.js';
import { addMissingCopies } from '../../core/storage/copies.js';
import { openStore } from '../../core/storage/open-store.js';
import type { Run } from '../../model/operations/runs.js';

const LOOK_AGAIN_MS = 100;

export function eraseFiles(services: PreservationServices, { id }: Run, signal: AbortSignal): Promise<void> {
  return erase(services, id, signal);
}

/** A node that is away removes its workspaces when it next checks in, which the catalog does not hear of. */
async function absentHolders(
  { catalog, settings }: PreservationServices,
  { checkpoint }: OperationOf<'erasure'>,
): Promise<string[]> {
  const absent = await rows<{ node: string }>(
    catalog,
    sql`select distinct node from operations where ${isAnyOf(sql`id`, checkpoint.holders ?? [])} and node is not null
      and not exists (select from nodes where (nodes.environment, nodes.name) = (operations.environment, operations.node)
        and seen_at > ${fromNow(-settings.heartbeatTimeoutMs)})`,
  );
  return absent.map(({ node }) => node);
}

async function warnOfNodes(
  services: PreservationServices,
  erasure: OperationOf<'erasure'>,
  readers: Reader[],
): Promise<void> {
  const holders = await absentHolders(services, erasure);
  const keepers = (await unclearedAmong(services.catalog, erasure, readers)).filter(
    ({ name }) => !holders.includes(name),
  );
  const messages = [
    ...holders.map(
      (node) => `The node ${node} is away, and has erased files in a workspace. It removes them when it comes back.`,
    ),
    ...keepers.map(({ name, isPresent }) => {
      const [state, when] = isPresent ? ['has not answered', 'as soon as it can'] : ['is away', 'when it comes back'];
      return `The node ${name} ${state}, and may have erased files in its cache of inputs. It removes them ${when}.`;
    }),
  ];
  const warnings = withWarnings(messages.map((message) => ({ code: 'node-away', message })));
  await updateOperation(services.catalog, erasure.id, { warnings });
}

/**
 * Has the downloads and tasks that held the files clean up, and gives them and the nodes' caches a moment. The last phase
 * waits for the slow operations.
 */
export async function recallCopies(services: PreservationServices, { id }: Run, signal: AbortSignal): Promise<void> {
  const { catalog, dispatcher, settings } = services;
  const erasure = await loadOperation(catalog, id, 'erasure');
  for (const holder of await uncleanedHolders(catalog, erasure)) {
    if (holder.done) await dispatcher.discard(holder);
    else if (holder.cancelRequested) await dispatcher.cancel(holder);
  }
  const readers = await nodesThatRead(catalog, settings, erasure.plan.object);
  const isAwaited = async (): Promise<boolean> =>
    (await uncleanedHolders(catalog, erasure)).length > 0 ||
    (await unclearedAmong(catalog, erasure, readers)).some((node) => node.isPresent);
  const deadline = Date.now() + settings.heartbeatTimeoutMs;
  while (Date.now() < deadline && (await isAwaited())) await sleep(LOOK_AGAIN_MS, undefined, { signal });
  await warnOfNodes(services, erasure, readers);
}

/** Brings the replicas in reach up to date, and holds the operation back for whatever is left. The reconciler lets it go. */
export async function eraseFromReplicas(services: PreservationServices, run: Run, signal: AbortSignal): Promise<void> {
  const { catalog, log } = services;
  const erasure = await loadOperation(catalog, run.id, 'erasure');
  const { object } = erasure.plan;
  await addMissingCopies(catalog, { object });
  for (const store of await replicasBehind(services, erasure)) {
    try {
      await replicate(services, object, store, signal);
      await carryRegistry(services, await openStore(store), signal);
    } catch (error) {
      signal.throwIfAborted();
      log.warn({ object, store, err: error }, 'Could not erase from a replica yet');
    }
  }
  await updateOperation(catalog, run.id, { waitingFor: await awaitedBy(services, erasure) }, isLive(run));
}
