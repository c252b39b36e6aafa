import { EventEmitter, once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  carryRegistry,
  flushRegistry,
  isRegistryOutdated,
  writeRegistry,
} from '../core/preservation/registry/keep-registry.js';
import type { PreservationServices } from '../core/preservation/services.js';
import { openStore, replicaAddresses } from '../core/storage/open-store.js';
import { pauseFor } from '../lib/async/deadline.js';

// Keeps the registry in the archive and the replicas. Each has its own loop, so that a slow replica holds up no other.

/** Between two writes, so that a burst of changes shares them. */
const SHORTEST_PAUSE_MS = 50;

/** How often a replica is looked at when nothing changes, in case its disk has been replaced. */
const ROUNDS_BETWEEN_LOOKS = 12;

/** Wakes a loop. A ring is not lost if the loop is busy. */
class Bell {
  readonly #rings = new EventEmitter();
  #hasRung = false;

  ring(): void {
    this.#hasRung = true;
    this.#rings.emit('ring');
  }

  async wait(longestMs: number): Promise<void> {
    const timer = setTimeout(() => this.ring(), longestMs);
    if (!this.#hasRung) await once(this.#rings, 'ring');
    clearTimeout(timer);
    this.#hasRung = false;
  }
}

/** Holds a connection that hears of changes. What it misses while there is none, the next round finds. */
async function listenUntil(
  { catalog, settings }: PreservationServices,
  bell: Bell,
  signal: AbortSignal,
): Promise<void> {
  async function listen(): Promise<void> {
    const client = await catalog.$client.connect();
    try {
      await client.on('notification', () => bell.ring()).query('listen registry_changed');
      bell.ring();
      await once(client, 'end', { signal });
    } finally {
      client.release(true);
    }
  }
  while (!signal.aborted) {
    await listen().catch(() => undefined);
    await pauseFor(Math.min(1000, settings.reconcileIntervalMs), signal);
  }
}

export async function keepRegistryUntil(services: PreservationServices, signal: AbortSignal): Promise<void> {
  const { catalog, settings, log } = services;
  const changed = new Bell();
  const replicas = replicaAddresses(services).map((address) => ({ address, written: new Bell() }));
  const tellReplicas = (): void => replicas.forEach(({ written }) => void written.ring());
  signal.addEventListener('abort', () => {
    changed.ring();
    tellReplicas();
  });

  async function keepOnline(): Promise<void> {
    let serial: number | undefined;
    async function catchUp(): Promise<void> {
      if (serial !== undefined && !(await isRegistryOutdated(catalog))) return;
      const start = Date.now();
      serial = await writeRegistry(services, signal);
      tellReplicas();
      await sleep(Math.max(SHORTEST_PAUSE_MS, Date.now() - start), undefined, { signal });
    }
    while (!signal.aborted) {
      await catchUp().catch((error) => signal.aborted || log.error({ err: error }, 'Could not write the registry'));
      await changed.wait(settings.reconcileIntervalMs);
    }
  }

  async function keepReplica({ address, written }: (typeof replicas)[number]): Promise<void> {
    while (!signal.aborted) {
      const isLevel = await openStore(address)
        .then((store) => carryRegistry(services, store, signal))
        .catch(
          (error) => void (signal.aborted || log.warn({ store: address, err: error }, 'Could not copy the registry')),
        );
      await written.wait(settings.reconcileIntervalMs * (isLevel ? ROUNDS_BETWEEN_LOOKS : 1));
    }
  }

  // A replica that does not answer must not hold up the stop.
  for (const replica of replicas) void keepReplica(replica);
  await Promise.all([listenUntil(services, changed, signal), keepOnline()]);
  await flushRegistry(services);
}
