import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Home } from '../../core/settings/home.js';
import { readTextIfPresent, writeFileDurably } from '../../lib/files/files.js';
import { TrackedProcess } from '../../lib/processes/tracked-process.js';

/** Where the embedded servers of a running home listen. The URL holds the database's password. */
export interface Addresses {
  databaseUrl: string;
  temporalAddress: string;
}

const fileOf = (home: Home): string => join(home.run, 'addresses.json');

export function recordAddresses(home: Home, addresses: Addresses): Promise<void> {
  return writeFileDurably(fileOf(home), `${JSON.stringify(addresses, null, 2)}\n`, { mode: 0o600 });
}

export function forgetAddresses(home: Home): Promise<void> {
  return rm(fileOf(home), { force: true });
}

/** Undefined unless `wharf up` runs in the home. One that was killed leaves the file behind, but not its lock. */
export async function addressesOfRunningHome(home: Home): Promise<Addresses | undefined> {
  const text = await readTextIfPresent(fileOf(home));
  return text && new TrackedProcess(join(home.run, 'up.pid')).isAlive() ? JSON.parse(text) : undefined;
}
