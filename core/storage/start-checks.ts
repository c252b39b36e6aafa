import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isNotNull } from 'drizzle-orm';
import { readTextIfPresent, writeFileDurably } from '../../lib/files/files.js';
import { checkNotNewer } from '../../lib/version.js';
import type { Db } from '../db/connection.js';
import { SCHEMA_VERSION } from '../db/migrate.js';
import { units } from '../db/schema/people.js';
import type { Home } from '../settings/home.js';
import type { Settings } from '../settings/settings.js';
import { asJson, ROOT_FORMAT } from './archive/layout.js';
import { checkMarker, fieldOf } from './format.js';
import { openStore, replicaAddresses } from './open-store.js';
import { readStoredText } from './store.js';

const STORE_ANSWERS_MS = 5000;

/** A store that is away is no reason not to start. */
async function checkReachableRoots(addresses: string[]): Promise<void> {
  async function check(address: string): Promise<void> {
    const reading = openStore(address).then((store) => readStoredText(store, ROOT_FORMAT.path));
    const patience = sleep(STORE_ANSWERS_MS, undefined, { ref: false });
    checkMarker(address, await Promise.race([reading.catch(() => undefined), patience]));
  }
  await Promise.all(addresses.map(check));
}

/** PostgreSQL writes to its files when it starts, so the embedded one has its schema's version noted beside them. */
const schemaMarkerOf = (home: Home): string => join(home.postgres, 'datawharf.json');

export function noteSchemaVersion(home: Home): Promise<void> {
  return writeFileDurably(schemaMarkerOf(home), asJson({ schema: SCHEMA_VERSION }));
}

/** Throws `newer-format` for a home, archive or replica of a later release. It writes nothing. */
export async function checkHomeFormat(home: Home, settings: Settings): Promise<void> {
  const marker = await readTextIfPresent(schemaMarkerOf(home)).catch(() => undefined);
  checkNotNewer(`The version of the catalog's schema in ${home.root}`, fieldOf(marker, 'schema'), SCHEMA_VERSION);
  await checkReachableRoots([home.archive, ...replicaAddresses({ settings, home })]);
}

export async function checkUnitRootFormats(db: Db): Promise<void> {
  const found = await db.selectDistinct({ root: units.storageRoot }).from(units).where(isNotNull(units.storageRoot));
  await checkReachableRoots(found.flatMap(({ root }) => root ?? []));
}
