import { ne, sql } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import { HARVESTER } from '../../../model/publishing/publications.js';
import { type Catalog, type Db, transaction } from '../../db/connection.js';
import { isBeingRestored, markBeingRestored, schemaVersionOf } from '../../db/migrate.js';
import { objects } from '../../db/schema/objects.js';
import { users } from '../../db/schema/people.js';
import { registryState } from '../../db/schema/registry.js';
import type { Home } from '../../settings/home.js';
import { readSettings } from '../../settings/settings.js';
import { Archive } from '../../storage/archive/archive.js';
import { replicaAddresses } from '../../storage/open-store.js';
import { checkUnitRootFormats } from '../../storage/start-checks.js';
import { forgetErasedQuotations } from '../erasure/quotations.js';
import { deleteObjectRows } from '../purge.js';
import { type RebuildOptions, type RebuildReport, rebuildCatalog } from '../rebuild/rebuild.js';
import { findSources, type Sources } from '../rebuild/sources.js';
import { registryStateOf } from '../registry/keep-registry.js';
import type { Backup, Manifest } from './file.js';
import { loadCatalog } from './load.js';
import { type Fate, reconcileOperations } from './reconcile-operations.js';

export interface RestoreOptions extends Pick<RebuildOptions, 'from' | 'onProgress'> {
  replace?: boolean;
  /** Runs once nothing is left to refuse. */
  onLoaded(): Promise<void>;
}

export interface Restored extends RebuildReport {
  operations: Record<Fate, number>;
}

/** Refuses a home that has no archive and no replica, since a backup holds no files. It writes nothing. */
export function sourcesOf(home: Home, from: string | undefined): Promise<Sources> {
  return findSources(new Archive(home), from, replicaAddresses({ settings: readSettings(), home }));
}

/** One that a first start has only given its administrator does not count. */
async function holdsSomething(db: Db): Promise<boolean> {
  if ((await schemaVersionOf(db)) === 0 || (await isBeingRestored(db))) return false;
  return (await db.$count(objects)) > 0 || (await db.$count(users, ne(users.id, HARVESTER))) > 1;
}

async function fitToRegistry(tx: Db, { createdAt }: Manifest, { registry }: Sources): Promise<void> {
  if (!registry) return;
  const { installation, serial } = await registryStateOf(tx);
  if (installation !== registry.installation)
    throw new WharfError(
      'invalid-backup',
      `The backup and ${registry.store.address} belong to different installations.`,
    );
  // A serial is taken before its registry is written, and the backup may have fallen between the two.
  if (serial === registry.serial && registry.writtenAt > createdAt)
    await tx.update(registryState).set({ serial: serial - 1 });
}

/** Those that were on their way into the archive. If they have arrived, they are read from there. */
function forgetUnacknowledged(tx: Db): Promise<void> {
  return deleteObjectRows(tx, sql`array(select id from objects where head = 0)`);
}

/** Until its last step the catalog is marked, so that no server starts on it and the restore can simply be repeated. */
export async function restoreCatalog(
  { catalog, home }: { catalog: Catalog; home: Home },
  backup: Backup,
  { replace, onLoaded, ...catchingUp }: RestoreOptions,
  signal: AbortSignal,
): Promise<Restored> {
  if (!replace && (await holdsSomething(catalog)))
    throw new WharfError(
      'already-exists',
      'There is a catalog already. To give it up, with its tokens, passwords and operations, add --replace.',
    );
  const sources = await sourcesOf(home, catchingUp.from);
  await loadCatalog(catalog, backup, async (tx) => {
    await checkUnitRootFormats(tx);
    await fitToRegistry(tx, backup.manifest, sources);
    await forgetUnacknowledged(tx);
    await markBeingRestored(tx, true);
  });
  await onLoaded();
  const report = await rebuildCatalog({ catalog, home }, { ...catchingUp, existing: 'update' }, signal);
  if (!sources.registry) {
    const message = 'There is no sound registry, so users, groups and tokens are as they were at the backup.';
    report.warnings.push({ object: null, message });
  }
  const operations = await transaction(catalog, async (tx) => {
    await markBeingRestored(tx, false);
    const fates = await reconcileOperations(tx, home);
    await forgetErasedQuotations(tx);
    return fates;
  });
  return { ...report, operations };
}
