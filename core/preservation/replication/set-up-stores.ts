import { realpath } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, resolve } from 'node:path';
import { and, eq, gt, sql } from 'drizzle-orm';
import { messageOf, WharfError } from '../../../lib/errors.js';
import { exists } from '../../../lib/files/files.js';
import { quote } from '../../../lib/paths.js';
import type { Actor } from '../../../model/people/events.js';
import type { Unit } from '../../../model/people/users.js';
import { ONLINE, type StoreStatus } from '../../../model/storage/storage.js';
import { type Db, transaction } from '../../db/connection.js';
import { objects } from '../../db/schema/objects.js';
import { units } from '../../db/schema/people.js';
import { registryState } from '../../db/schema/registry.js';
import { copies } from '../../db/schema/storage.js';
import { recordEvent } from '../../people/audit/events.js';
import { LAYOUT_EXTENSION } from '../../storage/archive/layout.js';
import { FolderStore } from '../../storage/folder-store.js';
import { archiveAt, onlineRoots } from '../../storage/online.js';
import { addressOfStore, openStore, replicaAddresses } from '../../storage/open-store.js';
import { readStoredText, type Store, Unreachable } from '../../storage/store.js';
import { carryRegistry } from '../registry/keep-registry.js';
import type { PreservationServices } from '../services.js';

// Storage roots are made once, on purpose. Later, an empty folder in their place is taken for an unmounted disk.

const CARRY_MS = 10_000;

function isWithin(inner: string, outer: string): boolean {
  return `${inner}/`.startsWith(`${outer.replace(/\/$/, '')}/`);
}

/** Follows links as far as the path exists. */
async function resolved(address: string): Promise<string> {
  if (!isAbsolute(address)) return address.replace(/\?.*/, '');
  return realpath(address).catch(async () => join(await resolved(dirname(address)), basename(address)));
}

/** A store in another, or in a folder that the server clears, would be mistaken for stray files or removed. */
async function checkApart(
  services: PreservationServices,
  db: Db,
  address: string,
  kind: StoreStatus['kind'],
): Promise<void> {
  const { home, settings } = services;
  const online = [...(await onlineRoots(services.archive, db)).keys()].filter((root) => root !== null);
  const peers = (addresses: string[], isSameKind: boolean): string[] =>
    addresses.filter((one) => !isSameKind || one !== address);
  const taken = [
    ...Object.values(home).filter((path) => path !== home.root),
    ...[settings.sharedFolder, settings.dropFolder].filter((folder) => folder !== undefined),
    ...peers(online, kind === 'online'),
    // Buckets of one name may well be on different servers.
    ...peers(replicaAddresses(services), kind === 'replica').filter(
      (other) => other.split('?')[1] === address.split('?')[1],
    ),
  ];
  const own = await resolved(address);
  for (const other of taken) {
    const theirs = await resolved(other);
    if (isWithin(own, theirs) || isWithin(theirs, own))
      throw new WharfError('invalid-request', `${address} cannot be a store, since it overlaps with ${other}.`);
  }
}

/** Makes a storage root in an empty place, or accepts the one that is there. */
export async function setUpStore(
  services: PreservationServices,
  db: Db,
  address: string,
  kind: StoreStatus['kind'],
): Promise<Store> {
  await checkApart(services, db, address, kind);
  const store = await openStore(address);
  const found = await store.probe();
  if (found === 'empty')
    await store.create().catch((error) => {
      throw error instanceof WharfError ? error : new Unreachable(address, `${messageOf(error)}.`, error);
    });
  else if (found === 'other' || !(await readStoredText(store, 'ocfl_layout.json'))?.includes(LAYOUT_EXTENSION))
    throw new WharfError(
      'invalid-request',
      `${address} is neither empty nor an OCFL storage root of the layout ${LAYOUT_EXTENSION}.`,
    );
  return store;
}

/** Has a unit's new objects go to a root of its own, or with null to the home's. The caller has locked the unit. */
export async function changeStorageRoot(
  services: PreservationServices,
  tx: Db,
  unit: Pick<Unit, 'id' | 'storageRoot'>,
  wanted: string | null,
): Promise<string | null> {
  const [before, root] = [unit.storageRoot ?? null, wanted && resolve(wanted)];
  if (root === before) return root;
  const isThere = and(eq(objects.unitId, unit.id), before === null ? sql`false` : eq(objects.storageRoot, before));
  const [sample] = await tx
    .select({ id: objects.id })
    .from(objects)
    .where(and(isThere, gt(objects.head, 0)))
    .limit(1);
  if (sample && !(await exists(archiveAt(services.archive, root).objectRoot(sample.id))))
    throw new WharfError(
      'in-use',
      `The unit has objects in ${before}. To change its storage root, first move that folder to the new place.`,
    );
  await tx.update(units).set({ storageRoot: null }).where(eq(units.id, unit.id));
  if (root !== null)
    await setUpStore(services, tx, root, 'online').catch((error) => {
      throw error instanceof Unreachable ? new WharfError('invalid-request', error.message) : error;
    });
  await tx.update(units).set({ storageRoot: root }).where(eq(units.id, unit.id));
  await tx.update(objects).set({ storageRoot: root }).where(isThere);
  return root;
}

/** Says that a store's disk is a new, empty one. Replication refills a replica, and a verification an online root. */
export async function initialiseStore(services: PreservationServices, given: string, actor: Actor): Promise<void> {
  const { catalog, archive, home } = services;
  const address = given === ONLINE ? archive.root : addressOfStore(given, home);
  const online = [...(await onlineRoots(archive, catalog)).values()].find(({ root }) => root === address);
  if (!online && !replicaAddresses(services).includes(address))
    throw new WharfError('not-found', `There is no store ${quote(given)}. "wharf storage status" lists them.`);
  const store = online ? new FolderStore(online) : await openStore(address);
  const found = await store.probe();
  if (found === 'root') return;
  await transaction(catalog, async (tx) => {
    await tx
      .update(copies)
      .set({ version: 0, logNumber: 0, dueAt: sql`now()`, failures: 0, damaged: false })
      .where(eq(copies.store, address));
    await tx.update(registryState).set({ carriedTo: sql`array_remove(carried_to, ${address})` });
    await recordEvent(tx, {
      type: 'CREATION',
      actor,
      subject: { type: 'setting', id: 'storage' },
      details: { store: address },
    });
  });
  await store.create();
  if (online) return;
  // The worker would do it too, but only at its next look, which is rare while nothing changes.
  await carryRegistry(services, store, AbortSignal.timeout(CARRY_MS)).catch((error) =>
    services.log.warn({ store: address, err: error }, 'Could not copy the registry'),
  );
}
