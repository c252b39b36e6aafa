import { join, relative } from 'node:path';
import { fetchDownload, PathTaken } from '../../client/index.js';
import { WharfError } from '../../lib/errors.js';
import { checkPath, quote } from '../../lib/paths.js';
import type { TreeRef } from '../../model/objects/trees.js';
import { fetchInput } from './inputs/fetch-input.js';
import { abandonJobs } from './job.js';
import type { TaskContext } from './node-context.js';

async function fetchStaged({ client, run }: TaskContext, tree: TreeRef, target: string): Promise<void> {
  const download = await client.startDownload({ ...tree, task: run.id });
  try {
    await fetchDownload(client, download.id, target);
  } catch (error) {
    // Each try stages anew, so this copy would only take up room.
    await client.cancel(download.id).catch(() => undefined);
    throw error;
  }
}

export async function stageInputs(task: TaskContext): Promise<void> {
  const { handler, workspace, recipe } = task;
  const inputFolder = workspace.folders.input;
  await abandonJobs(handler, workspace);
  await workspace.empty('input');
  const placed = new Set<string>();
  for (const [index, { folder, ...tree }] of recipe.inputs.entries()) {
    const target = folder ? join(inputFolder, checkPath(folder)) : inputFolder;
    // What one step hands to the next is mostly small, and a download's workflow would take longer than its bytes.
    const isHandedOn = recipe.step?.inputs.every(({ object }) => object !== tree.object);
    const fetchWhole = isHandedOn ? undefined : () => fetchStaged(task, tree, target);
    try {
      await fetchInput(task, { number: index + 1, tree, target, placed, fetchWhole });
    } catch (error) {
      if (!(error instanceof PathTaken)) throw error;
      const clash = `Input ${tree.object} and an earlier input differ at ${quote(relative(inputFolder, error.file))}.`;
      throw new WharfError('path-conflict', `${clash} Give each input its own subfolder, as in ${tree.object}=FOLDER.`);
    }
  }
  await handler.grant?.(inputFolder, 'read');
  await workspace.markFilled('input');
}
