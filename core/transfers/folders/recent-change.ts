import { lstat, readdir } from 'node:fs/promises';
import type { Totals } from '../../../model/objects/trees.js';

/** Adds up the files at or below a path, without following links. Undefined if any entry changed after `since`. */
export async function totalsIfQuiet(path: string, since: number, signal?: AbortSignal): Promise<Totals | undefined> {
  const totals = { files: 0, bytes: 0 };
  const pending = [path];
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    signal?.throwIfAborted();
    // What cannot be read is reported by whoever goes on to read it.
    const stats = await lstat(next).catch(() => undefined);
    if (!stats) continue;
    // A folder's own ctime also changes when it is moved, and a time in the future would be recent for ever.
    const changedAt = next === path && stats.isDirectory() ? stats.mtimeMs : stats.ctimeMs;
    if (changedAt > since && changedAt < Date.now() + 60_000) return undefined;
    if (stats.isDirectory()) {
      for (const name of await readdir(next).catch(() => [])) pending.push(`${next}/${name}`);
    } else {
      totals.files += 1;
      totals.bytes += stats.size;
    }
  }
  return totals;
}
