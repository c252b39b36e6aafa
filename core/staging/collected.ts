// What an ingest has read from a shared or drop folder. Others may write there at any time, so this list, and not the
// folder's name, says what may be removed once the deposit is archived.

import { createHash } from 'node:crypto';
import { type BigIntStats, constants, createReadStream, lstatSync, rmdirSync, unlinkSync } from 'node:fs';
import type { OperationRow } from '../catalog/operations.js';
import { fingerprintOf, scanPaths } from '../client/scan.js';
import type { Home } from '../home.js';
import type { HandedBack } from '../model/operations.js';
import { exists, withFile } from '../system/files.js';
import { linesIn } from '../system/lines.js';
import { type Found, walkWithoutLinks } from '../system/walk.js';
import { writeText } from '../system/write-stream.js';
import { StagingArea } from './area.js';

const MOST_NAMED = 100;
/** Among the parcels of the step that reads the folder, so that it comes and goes with them. */
const LIST = 'data/collected/list.jsonl';

/** Without a stamp it is a folder, or a link or special file that was left out. */
export interface CollectedEntry {
  path: string;
  stamp?: string;
  sha256?: string;
}

export type Collected = ReadonlyMap<string, CollectedEntry>;
export type Unarchived = Pick<HandedBack, 'paths' | 'more'>;

/** Changes with any write to a file, even one that puts its modification time back. */
export function stampOf({ ino, size, ctimeNs }: BigIntStats): string {
  return `${ino}:${size}:${ctimeNs}`;
}

export async function writeCollected(area: StagingArea, entries: AsyncIterable<CollectedEntry>): Promise<void> {
  async function* lines(): AsyncGenerator<string> {
    for await (const entry of entries) yield `${JSON.stringify(entry)}\n`;
  }
  await writeText(area.parcel(LIST), lines());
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
  const archived = new Map<string, CollectedEntry>();
  if (!ingest.irrevocable) return archived;
  const list = new StagingArea(home, ingest.id).parcel(LIST);
  const add = (entry: CollectedEntry): void => void archived.set(entry.path, entry);
  if (await exists(list))
    for await (const lines of linesIn(createReadStream(list))) for (const line of lines) add(JSON.parse(line));
  else (await allIfUnchanged(source, ingest.findings.fingerprint)).forEach(add);
  return archived;
}

function digestOf({ address }: Found, signal?: AbortSignal): Promise<string> {
  return withFile(address, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK, async (file) => {
    const hash = createHash('sha256');
    for await (const chunk of file.createReadStream({ autoClose: false, signal })) hash.update(chunk);
    return hash.digest('hex');
  });
}

async function isArchived(found: Found, archived: Collected, signal?: AbortSignal): Promise<boolean> {
  const { path, address, stats, isOpened } = found;
  const entry = archived.get(path);
  if (stats.isDirectory()) return isOpened && (entry !== undefined || path === '' || !found.isEmpty);
  // A link or pipe has no bytes of its own, and the ingest has followed it or warned of it.
  if (!entry || !stats.isFile()) return entry !== undefined;
  if (entry.stamp === stampOf(stats)) return true;
  // A rename, a new mode or the removal of another hard link changes the stamp too.
  if (!entry.sha256 || entry.sha256 !== (await digestOf(found, signal).catch(() => undefined))) return false;
  const now = lstatSync(address, { bigint: true, throwIfNoEntry: false });
  return now !== undefined && stampOf(now) === stampOf(stats);
}

/** Names the first files and empty folders at `source` that the archive does not have as they are. */
export async function findUnarchived(source: string, archived: Collected, signal?: AbortSignal): Promise<Unarchived> {
  const paths: string[] = [];
  for await (const found of walkWithoutLinks(source, signal)) {
    if (await isArchived(found, archived, signal)) continue;
    if (paths.length === MOST_NAMED) return { paths, more: true };
    paths.push(found.path);
  }
  return { paths, more: false };
}

function tryTo(remove: (address: Buffer) => void, { address }: Found): void {
  try {
    remove(address);
  } catch {
    // A folder that has just been written to, or what its writer has kept the server from removing. It stays.
  }
}

/** Removes what the archive has, file by file. While there is anything else, the folders stay for whoever still writes. */
export async function removeArchived(source: string, archived: Collected, signal?: AbortSignal): Promise<void> {
  let isAll = true;
  for await (const found of walkWithoutLinks(source, signal)) {
    if (!(await isArchived(found, archived, signal))) isAll = false;
    else if (!found.stats.isDirectory()) tryTo(unlinkSync, found);
  }
  if (isAll) for await (const found of walkWithoutLinks(source, signal)) tryTo(rmdirSync, found);
}
