import { join, relative } from 'node:path';
import { fetchDownload, PathTaken } from '../../client/index.js';
import { WharfError } from '../../lib/errors.js';
import { checkPath, quote } from '../../lib/paths.js';
import { abandonJobs } from './job.js';
import type { TaskContext } from './node-context.js';

export async function stageInputs({ client, handler, workspace, recipe, run: { id } }: TaskContext): Promise<void> {
  const inputFolder = workspace.folders.input;
  await abandonJobs(handler, workspace);
  await workspace.empty('input');
  for (const { folder, ...tree } of recipe.inputs) {
    const download = await client.startDownload({ ...tree, task: id });
    try {
      await fetchDownload(client, download.id, folder ? join(inputFolder, checkPath(folder)) : inputFolder);
    } catch (error) {
      // Each try stages anew, so this copy would only take up room.
      await client.cancel(download.id).catch(() => undefined);
      if (!(error instanceof PathTaken)) throw error;
      const clash = `Input ${tree.object} and an earlier input differ at ${quote(relative(inputFolder, error.file))}.`;
      throw new WharfError('path-conflict', `${clash} Give each input its own subfolder, as in ${tree.object}=FOLDER.`);
    }
  }
  await handler.grant?.(inputFolder, 'read');
  await workspace.markFilled('input');
}
