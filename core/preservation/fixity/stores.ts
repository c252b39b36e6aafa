import { and, eq, isNull, sql } from 'drizzle-orm';
import { sha256Of } from '../../../lib/ids.js';
import { ONLINE, type ProblemKind } from '../../../model/storage/storage.js';
import { type Db, rows } from '../../db/connection.js';
import { tombstones } from '../../db/schema/objects.js';
import { copies } from '../../db/schema/storage.js';
import { folderOf, ROOT_FILES } from '../../storage/archive/layout.js';
import { isCopy } from '../../storage/copies.js';
import { FolderStore } from '../../storage/folder-store.js';
import { isRight } from '../../storage/object-files.js';
import { onlineRoots } from '../../storage/online.js';
import { openStore, replicaAddresses, walkStore } from '../../storage/open-store.js';
import { Quarantine } from '../../storage/quarantine.js';
import { isFingerprint, type Store, textAt } from '../../storage/store.js';
import { checkRegistry, REGISTRY_FILE, repairRegistry } from '../registry/registry-check.js';
import type { PreservationServices } from '../services.js';
import type { Checking } from './check-object.js';
import type { NewProblem } from './problems.js';
import { kindOf } from './survey.js';

// What a store holds besides the folders of the objects that the catalog knows.

const IDS_AT_ONCE = 1000;

export async function allStores(services: PreservationServices): Promise<{ store: Store; isReplica: boolean }[]> {
  const online = [...(await onlineRoots(services.archive, services.catalog)).values()];
  const nearline = await Promise.all(replicaAddresses(services).map(openStore));
  return [
    ...online.map((root) => ({ store: new FolderStore(root), isReplica: false })),
    ...nearline.map((store) => ({ store, isReplica: true })),
  ];
}

async function unknownAmong(
  { catalog }: PreservationServices,
  ids: string[],
): Promise<{ id: string; isPurged: boolean }[]> {
  return rows(
    catalog,
    sql`select id, exists (select from tombstones where object_id = id) as "isPurged"
    from unnest(${sql.param(ids)}::text[]) found (id) where not exists (select from objects where objects.id = found.id)`,
  );
}

/** Returns the store's own problems and, if it `walks` all folders, the objects in an online root that the catalog lacks. Those are `recoverable`, and no problem of a replica. */
export async function checkStore(
  { services, signal }: Checking,
  store: Store,
  { isReplica, walks, recoverable }: { isReplica: boolean; walks: boolean; recoverable: Set<string> },
): Promise<{ problems: NewProblem[]; uncatalogued: string[] }> {
  const problems: NewProblem[] = [];
  const uncatalogued: string[] = [];
  const note = (kind: ProblemKind, path: string, message?: string): void =>
    void problems.push({ store: store.address, kind, path, message });

  const own = await store.examine(
    ROOT_FILES.map(([path]) => path),
    signal,
  );
  for (const [index, [path, text]] of ROOT_FILES.entries())
    if (!isRight({ sha256: sha256Of(text) }, own[index])) note(kindOf(own[index] ?? null), path);
  const registry =
    isReplica || store.address === services.archive.root ? await checkRegistry(services, store) : undefined;
  if (registry) note(registry, REGISTRY_FILE);

  const ids: string[] = [];
  async function lookUp(): Promise<void> {
    for (const { id, isPurged } of await unknownAmong(services, ids.splice(0))) {
      // A purge is on its way, or a copy of an older day has been put back.
      if (isPurged) await purgeAgain(services.catalog, id, isReplica ? store.address : ONLINE);
      else if (!isReplica) uncatalogued.push(id);
      else if (!recoverable.has(id))
        note(
          'unexpected',
          `${folderOf(id)}/`,
          `The catalog has no object ${id}. If it is this repository's, copy its folder to the archive, and verify again.`,
        );
    }
  }
  for await (const { path, objectId } of walks ? walkStore(store) : []) {
    signal.throwIfAborted();
    if (!objectId) note('unexpected', path);
    else if (ids.push(objectId) === IDS_AT_ONCE) await lookUp();
  }
  await lookUp();
  return { problems, uncatalogued };
}

async function purgeAgain(db: Db, id: string, store: string): Promise<void> {
  if (store === ONLINE) await db.update(tombstones).set({ removed: false }).where(eq(tombstones.objectId, id));
  else
    await db
      .update(copies)
      .set({ dueAt: sql`now()` })
      .where(and(isCopy(id, store), isNull(copies.dueAt)));
}

/** A folder that is not ours may be another system's object, and is left alone. */
export async function repairStoreProblem({ services, signal }: Checking, problem: NewProblem): Promise<NewProblem> {
  const { path, kind } = problem;
  const { store } = (await allStores(services)).find((one) => one.store.address === problem.store) ?? {};
  if (!store || !path || kind === 'unchecked') return problem;
  if (path.endsWith('/'))
    return { ...problem, message: problem.message ?? 'Datawharf has not made this folder, and leaves it alone.' };
  const [found] = await store.examine([path], signal);
  const quarantined = isFingerprint(found) ? await new Quarantine(services.home).keep(store, path, null, found) : null;
  const text = new Map(ROOT_FILES).get(path);
  if (kind === 'unexpected') await store.remove([path]);
  else if (text) await store.put([textAt(path, text)], 'root', signal);
  else await repairRegistry(services, store);
  return { ...problem, repaired: true, quarantined };
}
