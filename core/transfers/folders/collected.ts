// What an ingest has read from a shared or drop folder, or a download has put there. Others may write there at any time, so
// this list, and not the folder's name, says what may be removed.

import { type BigIntStats, constants, createReadStream, lstatSync, rmdirSync, unlinkSync } from 'node:fs';
import { fingerprintOf, scanPaths } from '../../../client/scan.js';
import { sha256OfChunks } from '../../../lib/digests.js';
import { formatMtime } from '../../../lib/files/file-times.js';
import { exists, withFile } from '../../../lib/files/files.js';
import { type Found, walkWithoutLinks } from '../../../lib/files/walk.js';
import { writeText } from '../../../lib/files/write-stream.js';
import { isPacked } from '../../../lib/packages/formats.js';
import { addAncestors } from '../../../lib/paths.js';
import { linesIn } from '../../../lib/text/lines.js';
import type { HandedBack } from '../../../model/operations/operations.js';
import type { Download, OperationRow } from '../../operations/operations.js';
import type { Home } from '../../settings/home.js';
import { findPart } from '../download/parts.js';
import { StagingArea } from '../staging-area.js';

const MOST_NAMED = 100;
/** Among the staged blobs of the step that reads the folder, so that it comes and goes with them. */
export const COLLECTED_LIST = 'data/collected/list.jsonl';

/** Without a digest or a stamp it is a folder, or a link or special file that was left out. */
export interface CollectedEntry {
  path: string;
  stamp?: string;
  sha256?: string;
  /** Of a delivered file, which has no stamp. */
  sizeAndTime?: string;
}

export type Collected = ReadonlyMap<string, CollectedEntry>;
/** Takes a file out of its folder in place of deleting it. */
interface Remover {
  remove(found: Found, archived: Collected): Promise<void>;
}
export type Unarchived = Pick<HandedBack, 'paths' | 'more'>;

/** Changes with any write to a file, even one that puts its modification time back. */
export function stampOf({ ino, size, ctimeNs }: BigIntStats): string {
  return `${ino}:${size}:${ctimeNs}`;
}

export async function writeCollected(
  list: string,
  entries: Iterable<CollectedEntry> | AsyncIterable<CollectedEntry>,
): Promise<void> {
  async function* lines(): AsyncGenerator<string> {
    for await (const entry of entries) yield `${JSON.stringify(entry)}\n`;
  }
  await writeText(list, lines());
}

export async function readCollected(list: string): Promise<Collected> {
  const entries = new Map<string, CollectedEntry>();
  for await (const lines of linesIn(createReadStream(list)))
    for (const entry of lines.map((line): CollectedEntry => JSON.parse(line))) entries.set(entry.path, entry);
  return entries;
}

export async function collectedBy(home: Home, { id }: OperationRow): Promise<Collected | undefined> {
  const list = new StagingArea(home, id).blob(COLLECTED_LIST);
  return (await exists(list)) ? readCollected(list) : undefined;
}

/** For an ingest that has no list: its staging area is gone, or release 0.1.0 read its folder. */
async function allIfUnchanged(source: string, fingerprint: string | undefined): Promise<CollectedEntry[]> {
  const tree = await scanPaths([source], { confined: true }).catch(() => undefined);
  if (!tree || fingerprintOf(tree) !== fingerprint) return [];
  const stamped = tree.entries.map((entry) => {
    const stats = entry.type === 'file' && lstatSync(entry.source, { bigint: true, throwIfNoEntry: false });
    return { path: entry.path, stamp: stats ? stampOf(stats) : undefined };
  });
  return [...tree.warnings.map(({ path = '' }) => ({ path })), ...stamped];
}

/** What the archive has of an ingest's folder, which now lies at `source`. */
export async function archivedOf(home: Home, ingest: OperationRow, source: string): Promise<Collected> {
  if (!ingest.resultStored) return new Map();
  return (
    (await collectedBy(home, ingest)) ??
    new Map((await allIfUnchanged(source, ingest.checkpoint.fingerprint)).map((entry) => [entry.path, entry]))
  );
}

/** What a download has put in its shared folder, as far as its staging area still tells. */
export async function deliveredBy(home: Home, { id, plan, outcome }: Download): Promise<Collected> {
  const [delivered, folders] = [new Map<string, CollectedEntry>(), new Set<string>()];
  for (let number = 1; number <= (outcome.parts ?? 0); number++) {
    for (const entry of (await findPart(new StagingArea(home, id), number))?.entries ?? []) {
      const path = isPacked(plan.format) ? `${plan.object}.${plan.format}` : entry.path;
      const file = entry.type === 'file' && { sha256: entry.sha256, sizeAndTime: `${entry.size} ${entry.mtime}` };
      delivered.set(path, { path, ...file });
      addAncestors(path, folders);
    }
  }
  for (const path of folders) delivered.set(path, { path });
  return delivered;
}

function digestOf({ address }: Found, signal?: AbortSignal): Promise<string> {
  return withFile(address, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK, (file) =>
    sha256OfChunks(file.createReadStream({ autoClose: false, signal })),
  );
}

async function isArchived(found: Found, archived: Collected, signal?: AbortSignal): Promise<boolean> {
  const { path, address, stats, isOpened } = found;
  const entry = archived.get(path);
  if (stats.isDirectory()) return isOpened && (entry !== undefined || path === '' || !found.isEmpty);
  // A link or pipe has no bytes of its own, and the ingest has followed it or warned of it.
  if (!entry || !stats.isFile()) return entry !== undefined;
  if (entry.stamp === stampOf(stats) || entry.sizeAndTime === `${stats.size} ${formatMtime(stats.mtimeNs)}`)
    return true;
  // A rename, a new mode or the removal of another hard link changes the stamp too.
  if (!entry.sha256 || entry.sha256 !== (await digestOf(found, signal).catch(() => undefined))) return false;
  const now = lstatSync(address, { bigint: true, throwIfNoEntry: false });
  return now !== undefined && stampOf(now) === stampOf(stats);
}

export async function firstPaths(all: Iterable<string> | AsyncIterable<string>): Promise<Unarchived> {
  const paths: string[] = [];
  for await (const path of all) {
    if (paths.length === MOST_NAMED) return { paths, more: true };
    paths.push(path);
  }
  return { paths, more: false };
}

/** Names the first files and empty folders at `source` that the archive does not have as they are. */
export function findUnarchived(source: string, archived: Collected, signal?: AbortSignal): Promise<Unarchived> {
  async function* unarchived(): AsyncGenerator<string> {
    for await (const found of walkWithoutLinks(source, signal))
      if (!(await isArchived(found, archived, signal))) yield found.path;
  }
  return firstPaths(unarchived());
}

async function tryTo(remove: () => unknown): Promise<void> {
  try {
    await remove();
  } catch {
    // A folder that has just been written to, or what its writer has kept the server from removing. It stays.
  }
}

/** Removes what the archive has, file by file. While there is anything else, the folders stay for whoever still writes. */
export async function removeArchived(
  source: string,
  archived: Collected,
  { grace, signal }: { grace?: Remover; signal?: AbortSignal },
): Promise<void> {
  let isAll = true;
  for await (const found of walkWithoutLinks(source, signal)) {
    if (!(await isArchived(found, archived, signal))) isAll = false;
    else if (!found.stats.isDirectory())
      await tryTo(() => (grace ? grace.remove(found, archived) : unlinkSync(found.address)));
  }
  if (isAll) for await (const { address } of walkWithoutLinks(source, signal)) await tryTo(() => rmdirSync(address));
}
