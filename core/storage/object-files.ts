import { and, eq, sql } from 'drizzle-orm';
import type { Examined } from '../../lib/digests.js';
import { sha256Of } from '../../lib/ids.js';
import { INVENTORY } from '../../lib/ocfl/names.js';
import { type Db, rows } from '../db/connection.js';
import { logEntries } from '../db/schema/objects.js';
import { manifestEntries } from './archive/inventory.js';
import { logPathOf, OBJECT_DECLARATION, SIDECAR, sidecarOf } from './archive/layout.js';
import { isFingerprint, type Store } from './store.js';

// The files that an object's folder must hold, each with its digest.

export interface ObjectFile {
  /** Within the object's folder. */
  path: string;
  sha256: string;
  /** The version that brought it, or for the root inventory the head. 0 for a log entry. */
  version: number;
  logNumber?: number;
  /** Another path that has the same bytes. */
  twin?: string;
  /** Gives its text, where that is known without any copy. */
  text?: () => Promise<string | undefined>;
}

export const ROOT_INVENTORY_FILES = [INVENTORY, SIDECAR];
export const FILES_AT_ONCE = 1000;

function withText(path: string, text: string, version: number): ObjectFile {
  return { path, sha256: sha256Of(text), version, text: async () => text };
}

function inventoryPair(folder: string, sha256: string, version: number, twin?: string): ObjectFile[] {
  return [{ path: folder + INVENTORY, sha256, version, twin }, withText(folder + SIDECAR, sidecarOf(sha256), version)];
}

/** `digests` are those of the inventories, from version 1 on. The root inventory comes last. */
export function inventoryFiles(digests: string[]): ObjectFile[] {
  const head = digests.length;
  return [
    withText(OBJECT_DECLARATION.path, OBJECT_DECLARATION.text, 1),
    ...digests.flatMap((digest, index) =>
      inventoryPair(`v${index + 1}/`, digest, index + 1, index + 1 === head ? INVENTORY : undefined),
    ),
    ...digests.slice(-1).flatMap((digest) => inventoryPair('', digest, head, `v${head}/${INVENTORY}`)),
  ];
}

export function logFile(db: Db | undefined, id: string, logNumber: number, sha256: string): ObjectFile {
  const isIt = and(eq(logEntries.objectId, id), eq(logEntries.number, logNumber));
  const text = async (): Promise<string | undefined> =>
    (await db?.select({ body: logEntries.body }).from(logEntries).where(isIt))?.[0]?.body;
  return { path: logPathOf(logNumber), sha256, version: 0, logNumber, text };
}

/** The digests of the inventories that the catalog knows to be in the archive, by version. */
export async function recordedInventories(db: Db, id: string): Promise<string[]> {
  const found = await rows<{ number: number; digest: string }>(
    db,
    sql`select number, inventory_digest as digest from versions where object_id = ${id} and pending_folder is null order by number`,
  );
  const digests: string[] = [];
  for (const { number, digest } of found) digests[number - 1] = digest;
  return Array.from(digests, (digest) => digest ?? '');
}

/** The contents that the catalog has for the versions after one, up to another. */
export async function* recordedContents(db: Db, id: string, after: number, head: number): AsyncGenerator<ObjectFile[]> {
  for (let last = after < head ? '' : undefined; last !== undefined; ) {
    const page = await rows<Pick<ObjectFile, 'path' | 'sha256' | 'version'>>(
      db,
      sql`select content_path as path, sha256, version from contents
        where object_id = ${id} and sha256 > ${last} and version > ${after} and version <= ${head} order by sha256 limit ${5 * FILES_AT_ONCE}`,
    );
    if (page.length > 0) yield page;
    last = page.at(-1)?.sha256;
  }
}

/** The contents that a sound inventory lists. */
export async function* listedContents(store: Store, inventoryPath: string): AsyncGenerator<ObjectFile[]> {
  const file = await store.open(inventoryPath);
  if (!file) throw new Error(`${inventoryPath} has just gone.`);
  let batch: ObjectFile[] = [];
  for await (const entries of manifestEntries(file.bytes)) {
    for (const [sha256, paths] of entries) {
      for (const path of paths) batch.push({ path, sha256, version: Number.parseInt(path.slice(1), 10) });
      if (batch.length < FILES_AT_ONCE) continue;
      yield batch;
      batch = [];
    }
  }
  if (batch.length > 0) yield batch;
}

/** Whether a path in an object's folder is that of deposited bytes. */
export function isPayload(path: string): boolean {
  return /^v\d+\/content\/(?!meta\/)/.test(path);
}

export function isRight({ sha256 }: Pick<ObjectFile, 'sha256'>, found: Examined | undefined): boolean {
  return isFingerprint(found) && found.sha256 === sha256;
}

/** Whether a root inventory, or its sidecar, is that of one of the object's versions. */
export function isOfSomeVersion({ path }: ObjectFile, found: Examined | undefined, inventories: string[]): boolean {
  if (!ROOT_INVENTORY_FILES.includes(path) || !isFingerprint(found)) return false;
  return inventories.some((digest) => found.sha256 === (path === INVENTORY ? digest : sha256Of(sidecarOf(digest))));
}

/** Splits the files that are not right into those that can be written without losing anything, and the others. */
export function sortOut(
  files: ObjectFile[],
  found: Examined[],
  inventories: string[],
): { absent: ObjectFile[]; differing: ObjectFile[] } {
  const [absent, differing]: [ObjectFile[], ObjectFile[]] = [[], []];
  for (const [index, file] of files.entries()) {
    if (isRight(file, found[index])) continue;
    (!found[index] || isOfSomeVersion(file, found[index], inventories) ? absent : differing).push(file);
  }
  return { absent, differing };
}
