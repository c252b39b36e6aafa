import { lstat, readdir, readlink, rename, rm, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { type LocalTree, scanPaths } from '../../client/scan.js';
import type { JobContext } from './run-job.js';

/** A link to a path as a container sees it leads nowhere on the node. */
async function mendLinks(folder: string, output: string, seenAs: string, signal: AbortSignal): Promise<void> {
  for (const entry of await readdir(folder, { withFileTypes: true })) {
    signal.throwIfAborted();
    const path = join(folder, entry.name);
    if (entry.isDirectory()) await mendLinks(path, output, seenAs, signal);
    const target = entry.isSymbolicLink() ? await readlink(path) : '';
    if (!target.startsWith(`${seenAs}/`)) continue;
    await rm(`${output}.link`, { force: true });
    await symlink(output + target.slice(seenAs.length), `${output}.link`);
    await rename(`${output}.link`, path);
  }
}

/** `output` is where the app's output folder lies now. */
export async function scanOutput(
  { handler, workspace, signal }: JobContext,
  output = workspace.folders.output,
): Promise<LocalTree> {
  const seen = (await handler.foldersForApp(workspace)).output;
  const formerPaths = new Set(handler.contains ? [seen] : [seen, workspace.folders.output]);
  const hasMoved = handler.contains || output !== workspace.folders.output;
  for (const former of hasMoved && (await lstat(output)).isDirectory() ? formerPaths : []) {
    // The scan names whatever cannot be read or followed.
    await mendLinks(output, output, former, signal).catch(() => undefined);
  }
  return scanPaths([output], { confined: true, signal });
}
