import { join } from 'node:path';
import { eq, isNotNull, sql } from 'drizzle-orm';
import { pMapIterable } from 'p-map';
import { messageOf, WharfError } from '../../../lib/errors.js';
import { exists } from '../../../lib/files/files.js';
import { INVENTORY } from '../../../lib/ocfl/names.js';
import { HARVESTER } from '../../../model/publishing/publications.js';
import { type Catalog, inBatches, only, rows, transaction } from '../../db/connection.js';
import { dropSchema, migrateTo, SCHEMA_VERSION } from '../../db/migrate.js';
import { grants, objects, tombstones } from '../../db/schema/objects.js';
import { reviewerLinks } from '../../db/schema/publishing.js';
import { registryState } from '../../db/schema/registry.js';
import { changeObject, finishPendingWrite, objectsWithPendingWrites } from '../../objects/change.js';
import type { ObjectServices } from '../../objects/services.js';
import type { Home } from '../../settings/home.js';
import { readSettings } from '../../settings/settings.js';
import { Archive } from '../../storage/archive/archive.js';
import { copyBack } from '../../storage/copy-back.js';
import { FolderStore } from '../../storage/folder-store.js';
import { checkRootFormat } from '../../storage/format.js';
import { archiveAt, onlineRoots } from '../../storage/online.js';
import { addressOfStore, objectsIn, replicaAddresses } from '../../storage/open-store.js';
import { Quarantine } from '../../storage/quarantine.js';
import type { StorageServices } from '../../storage/services.js';
import { isFingerprint, type Store } from '../../storage/store.js';
import { followChange } from '../follow-change.js';
import { registryStateOf, writeRegistry } from '../registry/keep-registry.js';
import { REGISTRY_FILE, readRegistry } from '../registry/registry-file.js';
import { concludeRebuild } from './conclude.js';
import { learnErasures } from './erased.js';
import { loadRegistry } from './load-registry.js';
import { releaseIfAbandoned } from './object-rows.js';
import { forgetPurged, readTombstones } from './purged.js';
import { rootFor } from './recover-folders.js';
import { restoreFolder, rethrowIfGeneral } from './restore-folder.js';
import { findSources, type Sources } from './sources.js';

const OBJECTS_AT_ONCE = 4;

const COUNTS = {
  objects: sql`objects`,
  versions: sql`versions`,
  snapshots: sql`snapshots`,
  grants: sql`grants`,
  apps: sql`apps`,
  events: sql`events`,
  users: sql`users where id <> ${HARVESTER}`,
  groups: sql`groups where not personal and unit_id is not null`,
  units: sql`units`,
  studies: sql`studies`,
  tombstones: sql`tombstones`,
};

export interface RebuildOptions {
  /** What becomes of a catalog that is not empty. Without it, such a one is refused. */
  existing?: 'update' | 'replace';
  /** The replica to copy back first. */
  from?: string;
  withoutRegistry?: boolean;
  /** Runs once nothing is left to refuse, if the catalog is to know no token afterwards. */
  onNewCatalog?: () => Promise<void>;
  onProgress?: (step: 'copied' | 'read', objects: number) => void;
}

export interface Finding {
  object: string | null;
  message: string;
}

export interface RebuildReport extends Record<keyof typeof COUNTS, number> {
  /** Objects that were copied back from a replica. */
  copied: number;
  /** Objects whose rows were written. */
  restored: number;
  /** What is not restored. */
  problems: Finding[];
  warnings: Finding[];
}

class Rebuild {
  readonly #services: ObjectServices & StorageServices;
  readonly #online: Store;
  readonly #report = { copied: 0, restored: 0, problems: [] as Finding[], warnings: [] as Finding[] };
  #objectsRead = 0;

  constructor(
    private readonly catalog: Catalog,
    private readonly home: Home,
    private readonly sources: Sources,
    private readonly options: RebuildOptions,
    private readonly signal: AbortSignal,
  ) {
    this.#services = {
      catalog,
      home,
      archive: new Archive(home),
      settings: readSettings(),
      onObjectChange: followChange,
      // The verification that follows a rebuild finds it again.
      onDamage: async () => undefined,
    };
    this.#online = new FolderStore(this.#services.archive);
  }

  async run(): Promise<RebuildReport> {
    const { catalog, sources } = this;
    for (const remark of sources.remarks) this.#warn(null, remark);
    await this.#begin();
    const roots = await this.#openRoots();
    for (const store of [this.#online, ...sources.toCopyBack])
      for (const name of await readTombstones(catalog, store, this.#online, this.signal))
        this.#warn(null, `${name} in ${store.address} is damaged.`);
    await transaction(catalog, forgetPurged);
    for (const replica of sources.toCopyBack)
      await this.#forEach(objectsIn(replica), (id) => this.#copyBack(replica, roots, id));
    // Where the archive has gone on since, this fails, and the folder's own rows take their place.
    for (const id of await objectsWithPendingWrites(catalog))
      await finishPendingWrite(this.#services, id, this.signal).catch(() => undefined);
    for (const [name, root] of roots)
      await this.#forEach(objectsIn(new FolderStore(root)), (id) => this.#restore(name, id));
    await this.#reportAbsent();
    await this.#suspendSharing();
    await this.#reportPending(roots);
    await this.#end();
    const counts = Object.entries(COUNTS).map(
      ([name, from]) => sql`(select count(*) from ${from}) as ${sql.identifier(name)}`,
    );
    return { ...only(await rows<RebuildReport>(catalog, sql`select ${sql.join(counts, sql`, `)}`)), ...this.#report };
  }

  #warn(object: string | null, message: string): void {
    this.#report.warnings.push({ object, message });
  }

  /** One object's fault does not stop the others. One of the catalog, a store or the disk does. */
  async #forEach(ids: AsyncIterable<string> | string[], work: (id: string) => Promise<void>): Promise<void> {
    const attempt = (object: string): Promise<void> =>
      work(object).catch((error) => {
        rethrowIfGeneral(error, this.signal);
        this.#report.problems.push({
          object,
          message: messageOf(error instanceof WharfError ? error : (error.cause ?? error)),
        });
      });
    for await (const _ of pMapIterable(ids, attempt, { concurrency: OBJECTS_AT_ONCE, backpressure: 1000 }))
      this.signal.throwIfAborted();
  }

  async #begin(): Promise<void> {
    const { catalog, signal } = this;
    const { registry } = this.sources;
    const { existing, withoutRegistry, onNewCatalog } = this.options;
    const state = await registryStateOf(catalog);
    const used = sql`select from users where id <> ${HARVESTER} union all select from objects limit 1`;
    const isEmpty = (await rows(catalog, used)).length === 0;
    const isOwn = state.installation === (registry ?? state).installation;
    const isResumed = state.rebuilding && isOwn;
    if (!isEmpty && !isResumed && !existing) {
      const update = isOwn
        ? '--update brings it up to the archive and keeps its tokens, passwords and operations; '
        : '';
      throw new WharfError('already-exists', `There is a catalog already. ${update}--replace throws it away first.`);
    }
    if (!isEmpty && !isOwn && existing === 'update')
      throw new WharfError(
        'invalid-request',
        `The catalog and ${registry?.store.address} belong to different installations.`,
      );
    const isNew = isEmpty || existing === 'replace';
    if ((isNew || (isResumed && !existing)) && !registry && !withoutRegistry) {
      const advice = 'Name a replica with --from, or restore the objects alone with --without-registry.';
      throw new WharfError(
        'archive-damaged',
        `There is no sound ${REGISTRY_FILE}, which has the users, groups and settings. ${advice}`,
      );
    }

    if (isNew) await onNewCatalog?.();
    await transaction(catalog, async (tx) => {
      if (existing === 'replace') {
        await dropSchema(tx);
        await migrateTo(tx, SCHEMA_VERSION);
      }
      await tx.update(registryState).set({ rebuilding: true });
      if (!registry || (!isNew && registry.serial <= state.serial)) return;
      await loadRegistry(tx, registry, signal);
      await tx.update(registryState).set({ installation: registry.installation, serial: registry.serial });
    });
  }

  /** Those that are there. An empty folder may be an unmounted disk, so one is filled only where a replica is copied back. */
  async #openRoots(): Promise<Map<string | null, Archive>> {
    const roots = await onlineRoots(this.#services.archive, this.catalog);
    const isCopying = this.sources.toCopyBack.length > 0;
    for (const [name, root] of roots) {
      const store = new FolderStore(root);
      try {
        if (isCopying && (await store.probe()) === 'empty') await store.create();
        await store.checkPresent();
        await checkRootFormat(store);
      } catch (error) {
        if (name === null) throw error;
        roots.delete(name);
        if (isCopying) this.#warn(null, `The objects of ${name} go to the home's archive. ${messageOf(error)}`);
        else this.#report.problems.push({ object: null, message: `${messageOf(error)} Its objects are not restored.` });
      }
    }
    return roots;
  }

  async #isPurged(id: string): Promise<boolean> {
    return (await this.catalog.$count(tombstones, eq(tombstones.objectId, id))) > 0;
  }

  async #copyBack(replica: Store, roots: Map<string | null, Archive>, id: string): Promise<void> {
    if (await this.#isPurged(id)) return;
    const root = archiveAt(this.#services.archive, await rootFor(this.catalog, roots, replica, id));
    const online = new FolderStore(root);
    await copyBack(
      replica,
      online,
      id,
      await learnErasures(this.catalog, [online, ...this.sources.replicas], id),
      this.signal,
    );
    this.#report.copied++;
    this.options.onProgress?.('copied', this.#report.copied);
  }

  async #restore(storageRoot: string | null, id: string): Promise<void> {
    const { catalog, signal } = this;
    if (await this.#isPurged(id)) {
      await catalog.update(tombstones).set({ removed: false }).where(eq(tombstones.objectId, id));
      return this.#warn(id, "It was purged or erased, but its folder is there. The server's next purge removes that.");
    }

    const { replicas } = this.sources;
    const warn = (message: string): void => this.#warn(id, message);
    if (await restoreFolder({ services: this.#services, storageRoot, replicas, warn, signal }, id))
      this.#report.restored++;
    this.options.onProgress?.('read', ++this.#objectsRead);
  }

  /** A catalog that is updated may know objects whose folders are gone. They stay in it, for a verification to repair. */
  async #reportAbsent(): Promise<void> {
    if (this.options.existing !== 'update') return;
    const known = sql`select id, storage_root as root from objects`;
    await transaction(this.catalog, async (tx) => {
      for await (const batch of inBatches<{ id: string; root: string | null }>(tx, known))
        for (const { id, root } of batch)
          if (!(await exists(archiveAt(this.#services.archive, root).objectRoot(id))))
            this.#report.problems.push({
              object: id,
              message: 'The catalog has it, but the archive has no folder of it.',
            });
    });
  }

  /** What could not catch up may have been unshared since. The verification that mends it brings its grants back. */
  async #suspendSharing(): Promise<void> {
    const ids = sql.param(this.#report.problems.flatMap(({ object }) => object ?? []));
    for (const table of [grants, reviewerLinks])
      await this.catalog.execute(sql`delete from ${table} where object_id = any(${ids}::text[])`);
  }

  async #reportPending(roots: Map<string | null, Archive>): Promise<void> {
    for (const root of roots.values()) {
      const folder = await root.pendingRoot();
      for (const name of await root.listPending()) {
        if (await exists(join(folder, name, INVENTORY)))
          this.#warn(
            null,
            `${join(folder, name)} was being written when the catalog was lost. Its deposit had not been acknowledged.`,
          );
      }
    }
  }

  async #end(): Promise<void> {
    const { catalog, home, signal } = this;
    await catalog.execute(sql`analyze`);
    await transaction(catalog, concludeRebuild);
    const locked = await catalog.select({ id: objects.id }).from(objects).where(isNotNull(objects.closingBy));
    await this.#forEach(
      locked.map(({ id }) => id),
      async (id) => {
        if (await changeObject(this.#services, id, (tx) => releaseIfAbandoned(tx, id), signal))
          this.#warn(id, 'It was being published, and is open again. Publish it anew.');
      },
    );

    const [present, [bytes]] = [await readRegistry(this.#online), await this.#online.examine([REGISTRY_FILE], signal)];
    const { installation } = await registryStateOf(catalog);
    if (isFingerprint(bytes) && (typeof present === 'string' || present.installation !== installation)) {
      await new Quarantine(home).keep(this.#online, REGISTRY_FILE, null, bytes);
      await this.#online.remove([REGISTRY_FILE]);
    }
    await catalog.update(registryState).set({ rebuilding: false });
    await writeRegistry(this.#services, signal, { anew: true });
  }
}

/** Restores the catalog of a stopped home from its archive. After an interruption, it can simply run again. */
export async function rebuildCatalog(
  { catalog, home }: { catalog: Catalog; home: Home },
  options: RebuildOptions,
  signal: AbortSignal,
): Promise<RebuildReport> {
  const from = options.from && addressOfStore(options.from, home);
  const sources = await findSources(new Archive(home), from, replicaAddresses({ settings: readSettings(), home }));
  return new Rebuild(catalog, home, sources, options, signal).run();
}
