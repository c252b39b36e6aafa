import { lstat, readdir, readlink, rename, rm, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { scanPaths, sendTree } from '../../client/index.js';
import type { LocalTree } from '../../client/scan.js';
import { systemCode } from '../../lib/errors.js';
import { runToSuccess } from './execute.js';
import { jobsIn } from './job.js';
import type { TaskContext } from './node-context.js';

/** A link to a path as a container sees it leads nowhere on the node. */
async function mendLinks(folder: string, output: string, seenAs: string, signal: AbortSignal): Promise<void> {
  for (const entry of await readdir(folder, { withFileTypes: true })) {
    signal.throwIfAborted();
    const path = join(folder, entry.name);
    if (entry.isDirectory()) await mendLinks(path, output, seenAs, signal);
    const target = entry.isSymbolicLink() ? await readlink(path) : '';
    if (!target.startsWith(`${seenAs}/`)) continue;
    await symlink(output + target.slice(seenAs.length), `${output}.link`);
    await rename(`${output}.link`, path);
  }
}

async function scanOutput({ handler, workspace, signal }: TaskContext): Promise<LocalTree> {
  const { output } = workspace.folders;
  if (!handler.usesHost && (await lstat(output)).isDirectory()) {
    await rm(`${output}.link`, { force: true });
    // The scan names whatever cannot be read or followed.
    await mendLinks(output, output, (await handler.foldersForApp(workspace)).output, signal).catch(() => undefined);
  }
  return scanPaths([output], { confined: true, signal });
}

export async function returnOutput(task: TaskContext): Promise<void> {
  const { client, handler, workspace, run } = task;
  const last = (await jobsIn(handler, workspace)).at(-1);
  const succeeded = (await workspace.isIntact()) && (await last?.hasSucceeded()) ? last : undefined;
  // An ingest can land after its task has failed, or its workspace has gone.
  if (succeeded?.attempt !== run.attempt && (await client.getOperation(run.id)).object) return;
  const job = succeeded ?? (await runToSuccess(task));
  // Each run of the app has an ingest of its own, so that the outputs of two are never mixed.
  const ingest = await client.startIngest({ task: run.id }, `output-${run.id}-${run.attempt}-${job.name}`);
  if (!ingest.committed) await sendTree(client, ingest, await scanOutput(task), { resume: true });
  await client.finish(ingest.id).catch((error) => {
    // The ingest of an earlier run got there first, and its output stands.
    if (systemCode(error) !== 'already-exists') throw error;
  });
}
