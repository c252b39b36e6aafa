import { sql } from 'drizzle-orm';
import { messageOf } from '../../../lib/errors.js';
import { ONLINE, type StorageStatus, type StoreStatus } from '../../../model/storage/storage.js';
import { type Db, fromNow, only, rows } from '../../db/connection.js';
import { replicas } from '../../db/schema/storage.js';
import type { Settings } from '../../settings/settings.js';
import { FolderStore } from '../../storage/folder-store.js';
import { onlineRoots } from '../../storage/online.js';
import { checkUsable, openStore, replicaAddresses } from '../../storage/open-store.js';
import type { Store } from '../../storage/store.js';
import type { PreservationServices } from '../services.js';

function problemOf(store: Store): Promise<string | null> {
  return checkUsable(store).then(() => null, messageOf);
}

async function countByLastCheck(db: Db): Promise<StorageStatus['verified']> {
  return only(
    await rows<StorageStatus['verified']>(
      db,
      sql`select count(*) filter (where days <= 7) as week, count(*) filter (where days > 7 and days <= 31) as month,
      count(*) filter (where days > 31 and days <= 366) as year, count(*) filter (where days > 366) as older, count(*) filter (where days is null) as never
    from (select extract(epoch from now() - checked_at) / 86400 as days from copies join objects on id = object_id where store = ${ONLINE}) ages`,
    ),
  );
}

/** A change that is on its way takes a moment, and a new version has a log entry too. */
export async function countBehind(db: Db, { heartbeatTimeoutMs }: Settings): Promise<number> {
  const query = sql`select count(distinct object_id) from log_entries
    where not archived and (body::json ->> 'time')::timestamptz < ${fromNow(-heartbeatTimeoutMs)}`;
  return only(await rows<{ count: number }>(db, query)).count;
}

export async function storageStatus(services: PreservationServices): Promise<StorageStatus> {
  const { catalog, archive, settings } = services;
  const counts = await rows<Omit<StoreStatus, 'kind' | 'problem'> & { lost: number }>(
    catalog,
    sql`select case when store = ${ONLINE} then coalesce(storage_root, ${archive.root}) else store end as address,
        count(*) filter (where not damaged and due_at is null) as objects, count(*) filter (where not damaged and due_at is not null) as lagging,
        count(*) filter (where damaged) as damaged, count(*) filter (where lost) as lost
      from copies join objects on id = object_id group by 1`,
  );
  const known = await catalog.select().from(replicas);
  async function describe(store: Store, kind: StoreStatus['kind']): Promise<StoreStatus> {
    const { address } = store;
    const { objects = 0, lagging = 0, damaged = 0 } = counts.find((one) => one.address === address) ?? {};
    const problem = known.find((one) => one.address === address)?.problem ?? (await problemOf(store));
    return { address, kind, problem, objects, lagging, damaged };
  }
  const stores = await Promise.all([
    ...[...(await onlineRoots(archive, catalog)).values()].map((root) => describe(new FolderStore(root), 'online')),
    ...replicaAddresses(services).map(async (address) => describe(await openStore(address), 'replica')),
  ]);
  return {
    stores,
    wantedCopies: settings.minCopies,
    lost: counts.reduce((sum, { lost }) => sum + lost, 0),
    behind: await countBehind(catalog, settings),
    verified: await countByLastCheck(catalog),
  };
}
