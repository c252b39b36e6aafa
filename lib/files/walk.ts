import { type BigIntStats, closeSync, constants, lstatSync, openSync, readdirSync } from 'node:fs';
import { basename } from 'node:path';
import { Pacer } from '../async/pacer.js';
import { LIMITS } from '../limits.js';

export interface Found {
  /** Below the top. The top's own is empty if it is a folder, and otherwise its name. */
  path: string;
  /** Reaches it until the walk goes on, whatever has been renamed above it. */
  address: Buffer;
  stats: BigIntStats;
  /** False for a folder whose contents could not be read. */
  isOpened: boolean;
  isEmpty: boolean;
}

function openFolder(address: Buffer): { handle: number; within: Buffer; names: Buffer[] } | undefined {
  let handle: number | undefined;
  try {
    handle = openSync(address, constants.O_RDONLY | constants.O_DIRECTORY | constants.O_NOFOLLOW);
    // Node.js has no openat. This does the same on Linux.
    const within = process.platform === 'linux' ? Buffer.from(`/proc/self/fd/${handle}`) : address;
    return { handle, within, names: readdirSync(within, 'buffer').sort(Buffer.compare) };
  } catch {
    if (handle !== undefined) closeSync(handle);
    return undefined;
  }
}

function look(address: Buffer): BigIntStats | undefined {
  return lstatSync(address, { bigint: true, throwIfNoEntry: false });
}

/**
 * Walks a tree that others may change meanwhile, each folder after its contents. It follows no link, not even one that
 * takes a folder's place during the walk.
 */
export async function* walkWithoutLinks(top: string, signal?: AbortSignal): AsyncGenerator<Found> {
  const pacer = new Pacer(signal);
  async function* visit(address: Buffer, path: string, stats = look(address)): AsyncGenerator<Found> {
    await pacer.step();
    if (!stats) return;
    const folder = stats.isDirectory() && path.length <= LIMITS.pathBytes ? openFolder(address) : undefined;
    if (folder) {
      try {
        for (const name of folder.names)
          yield* visit(Buffer.concat([folder.within, Buffer.from('/'), name]), path ? `${path}/${name}` : `${name}`);
      } finally {
        closeSync(folder.handle);
      }
    }
    yield { path, address, stats, isOpened: folder !== undefined, isEmpty: folder?.names.length === 0 };
  }
  const address = Buffer.from(top);
  const stats = look(address);
  if (stats) yield* visit(address, stats.isDirectory() ? '' : basename(top), stats);
}
