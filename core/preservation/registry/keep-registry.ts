import { once } from 'node:events';
import { rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { sql } from 'drizzle-orm';
import { systemCode, WharfError } from '../../../lib/errors.js';
import { syncPath } from '../../../lib/files/files.js';
import { writeText } from '../../../lib/files/write-stream.js';
import { type Db, inBatches, only, rows } from '../../db/connection.js';
import { withLock } from '../../db/lock.js';
import { registryChanges, registryState } from '../../db/schema/registry.js';
import { ARCHIVE_FORMAT } from '../../objects/change.js';
import type { Archive } from '../../storage/archive/archive.js';
import { FolderStore } from '../../storage/folder-store.js';
import { objectsIn, openStore, replicaAddresses } from '../../storage/open-store.js';
import type { StorageServices } from '../../storage/services.js';
import type { Store } from '../../storage/store.js';
import type { PreservationServices } from '../services.js';
import {
  peekRegistry,
  REGISTRY_FILE,
  type Reading,
  type RegistryHeader,
  type RegistryRow,
  readRegistry,
  registryText,
} from './registry-file.js';
import { selectRegistry } from './registry-tables.js';

export type RegistryState = typeof registryState.$inferSelect;

const LAST_FLUSH_MS = 3000;

export async function registryStateOf(db: Db): Promise<RegistryState> {
  return only(await db.select().from(registryState));
}

export async function isRegistryOutdated(db: Db): Promise<boolean> {
  return (await rows(db, sql`select from registry_changes limit 1`)).length > 0;
}

/** Why a registry is not this catalog's to replace, if it is not. */
function objectionTo(found: RegistryHeader, state: RegistryState, { address }: Store): string | undefined {
  if (found.installation !== state.installation) {
    const command = state.serial > 0 ? 'wharf rebuild --replace' : 'wharf rebuild';
    return `${address} was written with another catalog than this one. To restore that, stop the server and run "${command}".`;
  }
  if (found.serial <= state.serial) return undefined;
  return `The catalog is older than ${address}. Stop the server and run "wharf rebuild --update".`;
}

/** Throws if a store has a sound registry that is newer than the catalog, or another's. Returns what the store has. */
async function checkReplaceable(db: Db, store: Store): Promise<Reading<RegistryHeader>> {
  const peeked = await peekRegistry(store);
  // The catalog is asked after the file is read, since another process may be writing the next.
  if (typeof peeked === 'string' || !objectionTo(peeked, await registryStateOf(db), store)) return peeked;
  // It may be the header that is damaged.
  const found = await readRegistry(store);
  const objection = typeof found === 'string' ? undefined : objectionTo(found, await registryStateOf(db), store);
  if (objection) throw new WharfError('cannot-start', objection);
  return found;
}

export async function hasObjects(store: Store): Promise<boolean> {
  for await (const _ of objectsIn(store)) return true;
  return false;
}

async function checkFits(db: Db, online: Store, state: RegistryState): Promise<Reading<RegistryHeader>> {
  if (state.rebuilding) throw new WharfError('cannot-start', 'A rebuild was interrupted. Run "wharf rebuild" again.');
  const found = await checkReplaceable(db, online);
  const isUsed = state.serial === 0 && (found === 'damaged' || (await hasObjects(online)));
  if (isUsed && (await rows(db, sql`select from objects limit 1`)).length === 0)
    throw new WharfError('cannot-start', `The catalog is empty, but ${online.address} is not. Run "wharf rebuild".`);
  return found;
}

/** Refuses a catalog that is empty or older while the archive is not, since it would hide what is there. */
export async function checkCatalogFits(services: Omit<StorageServices, 'onDamage'>): Promise<void> {
  const { catalog, archive } = services;
  const state = await registryStateOf(catalog);
  if (state.rebuilding || (await archive.isPresent())) await checkFits(catalog, new FolderStore(archive), state);
  if (state.serial > 0) return;
  // The archive may be gone too. A replica that cannot be reached must not keep a new installation from starting.
  for (const address of replicaAddresses(services)) {
    await checkReplaceable(catalog, await openStore(address)).catch((error) =>
      systemCode(error) === 'cannot-start' ? Promise.reject(error) : undefined,
    );
  }
}

async function replaceFile(tx: Db, { root }: Archive, { installation, serial }: RegistryState): Promise<void> {
  // What is read next includes every change whose mark goes here.
  await tx.delete(registryChanges);
  const header = { format: ARCHIVE_FORMAT, installation, serial, writtenAt: new Date().toISOString() };
  const temporary = join(root, '.registry.tmp');
  await rm(temporary, { force: true });
  await writeText(temporary, registryText(header, inBatches<RegistryRow>(tx, selectRegistry())));
  await rename(temporary, join(root, REGISTRY_FILE));
  await syncPath(root);
}

/** Brings the archive's registry up to date, and returns its serial. `anew` writes it even if it seems to be so. */
export async function writeRegistry(
  { catalog, archive }: Pick<StorageServices, 'catalog' | 'archive'>,
  signal: AbortSignal,
  { anew = false } = {},
): Promise<number> {
  const online = new FolderStore(archive);
  let reserved: number | undefined;
  // A serial is committed before it is used, so that no crash leaves the file ahead of the catalog.
  async function step(tx: Db): Promise<number | undefined> {
    await archive.checkPresent();
    const state = await registryStateOf(tx);
    const found = await checkFits(tx, online, state);
    if (state.serial === reserved) {
      await replaceFile(tx, archive, state);
      return reserved;
    }
    const isCurrent = typeof found !== 'string' && found.serial === state.serial && !(await isRegistryOutdated(tx));
    if (isCurrent && !anew) return state.serial;
    reserved = state.serial + 1;
    await tx.update(registryState).set({ serial: reserved });
    return undefined;
  }
  for (;;) {
    const serial = await withLock(catalog, REGISTRY_FILE, step, signal);
    if (serial !== undefined) return serial;
  }
}

/** Copies the archive's registry to a replica that has an older one. Says whether the replica is level. */
export async function carryRegistry(
  { catalog, archive }: Pick<StorageServices, 'catalog' | 'archive'>,
  replica: Store,
  signal: AbortSignal,
  { anew = false } = {},
): Promise<boolean> {
  const [online, { address }] = [new FolderStore(archive), replica];
  if ((await replica.probe()) !== 'root') return false;
  async function carry(tx: Db): Promise<boolean> {
    const state = await registryStateOf(tx);
    const theirs = await checkReplaceable(tx, replica);
    if (anew || typeof theirs === 'string' || theirs.serial < state.serial) {
      const own = await readRegistry(online);
      if (typeof own === 'string' || own.installation !== state.installation || own.serial !== state.serial)
        return false;
      const file = { path: REGISTRY_FILE, sha256: own.sha256, from: { store: online, path: REGISTRY_FILE } };
      if ((await replica.put([file], 'registry', signal)).length > 0) return false;
    }
    if (!state.carriedTo.includes(address))
      await tx.update(registryState).set({ carriedTo: sql`array_append(carried_to, ${address})` });
    return true;
  }
  return withLock(catalog, `${REGISTRY_FILE} ${address}`, carry, signal);
}

/** For a process that stops: writes what is outstanding, and gives the replicas a moment to take it. It never throws. */
export async function flushRegistry(services: PreservationServices): Promise<void> {
  const signal = AbortSignal.timeout(LAST_FLUSH_MS);
  const warn = (error: unknown): void =>
    services.log.warn({ err: error }, 'Could not write the registry before stopping');
  if (!(await writeRegistry(services, signal).catch(warn))) return;
  const carrying = replicaAddresses(services).map(async (address) =>
    carryRegistry(services, await openStore(address), signal).catch(warn),
  );
  await Promise.race([Promise.all(carrying), signal.aborted || once(signal, 'abort')]);
}
