import { eq } from 'drizzle-orm';
import { WharfError } from '../../../lib/errors.js';
import { exists } from '../../../lib/files/files.js';
import { type Db, only } from '../../db/connection.js';
import { units } from '../../db/schema/people.js';
import type { Home } from '../../settings/home.js';
import type { Archive } from '../../storage/archive/archive.js';
import { folderOf } from '../../storage/archive/layout.js';
import { copyBack } from '../../storage/copy-back.js';
import { describeBeyond, type ErasureMark, expectationOf } from '../../storage/expectation.js';
import { examineIn, fill, inWritingOrder } from '../../storage/fill.js';
import { FolderStore } from '../../storage/folder-store.js';
import { type ObjectFile, sortOut } from '../../storage/object-files.js';
import { Quarantine } from '../../storage/quarantine.js';
import { isFingerprint, readStoredText, type Store } from '../../storage/store.js';
import { META_CONTENT } from './object-folder.js';

/** The online root that has an object's folder, or else that of its unit. */
export async function rootFor(
  db: Db,
  roots: Map<string | null, Archive>,
  replica: Store,
  id: string,
): Promise<string | null> {
  for (const [name, root] of roots) if (await exists(root.objectRoot(id))) return name;
  if (roots.size === 1) return null;
  const description = await readStoredText(replica, `${folderOf(id)}/v1/content/meta/object.json`);
  const unitId = /^ {2}"unit": "(\w+)"/m.exec(description ?? '')?.[1];
  const [unit] = await db
    .select({ root: units.storageRoot })
    .from(units)
    .where(eq(units.id, unitId ?? ''));
  return unit && roots.has(unit.root) ? unit.root : null;
}

export interface Mending {
  home: Home;
  archive: Archive;
  replicas: Store[];
  erasure: ErasureMark | undefined;
  signal: AbortSignal;
}

/**
 * Mends the files that a rebuild reads, from their twins and the replicas. That also finishes a version which a crash
 * left half moved, and an erasure that the folder has missed. Returns how many it has written.
 */
export async function mendFolder({ home, archive, replicas, erasure, signal }: Mending, id: string): Promise<number> {
  const online = new FolderStore(archive);
  const expected = await expectationOf({ id, stores: [online, ...replicas], erasure, signal });
  const { frame, contents, inventories, beyond } = expected;
  if (beyond) throw new WharfError('archive-damaged', describeBeyond(id, beyond));
  if (expected.outdated.includes(online)) {
    const later = only(replicas.filter((replica) => !expected.outdated.includes(replica)));
    await copyBack(later, online, id, erasure, signal);
  }

  async function* metaFiles(): AsyncGenerator<ObjectFile[]> {
    for await (const files of contents()) yield files.filter(({ path }) => META_CONTENT.test(path));
  }
  let written = expected.outdated.includes(online) ? frame.length : 0;
  for await (const files of inventories.length > 0 ? inWritingOrder(metaFiles(), frame) : []) {
    const found = await examineIn(online, id, files, signal);
    const { absent, differing } = sortOut(files, found, inventories);
    for (const file of differing) {
      const bad = found[files.indexOf(file)];
      if (isFingerprint(bad)) await new Quarantine(home).keep(online, `${folderOf(id)}/${file.path}`, id, bad);
    }
    const wanted = [...absent, ...differing];
    written += wanted.length - (await fill({ objectId: id, target: online, sources: replicas, signal }, wanted)).length;
  }
  return written;
}
