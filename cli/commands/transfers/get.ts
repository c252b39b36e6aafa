import { type Command, Option } from 'commander';
import { systemCode } from '../../../lib/errors.js';
import { DOWNLOAD_FORMATS, type DownloadFormat } from '../../../lib/packages/formats.js';
import { plainPath } from '../../../lib/paths.js';
import type { TreeChoice } from '../../../model/objects/objects.js';
import type { InputRequest } from '../../../model/tasks/requests.js';
import type { DownloadRequest } from '../../../model/transfers/requests.js';
import { connectTo } from '../../connect.js';
import { readsTree, SERVER } from '../../options.js';
import { choiceOf } from '../../references.js';
import { getPartialOutput } from '../../transfers/get-partial-output.js';
import { getTree } from '../../transfers/get-tree.js';
import { conclude, type Waiting } from '../../waiting.js';

export function startsDownload(command: Command): Command {
  return readsTree(command)
    .addOption(new Option('--format <format>', 'what to write').choices(DOWNLOAD_FORMATS).default('dir'))
    .option('--folder <path>', 'only what lies below this folder')
    .option('--filter <pattern>', 'only the files that match');
}

export interface GetOptions extends TreeChoice, Waiting {
  format?: DownloadFormat;
  folder?: string;
  filter?: string;
  force?: boolean;
  server?: string;
}

export function downloadRequest(reference: InputRequest, options: GetOptions): DownloadRequest {
  const { format, folder, filter } = options;
  return {
    object: reference.object,
    ...choiceOf(reference, options),
    format,
    filter,
    folder: folder && plainPath(folder),
  };
}

export function declare(wharf: Command): void {
  startsDownload(wharf.command('get'))
    .description("restore a tree, checking every digest, or get a failed task's partial output")
    .argument('<dest>', 'the folder or, for zip and tar, the file')
    .option(...SERVER)
    .option('--force', 'replace files that exist with other content')
    .option('--no-wait', 'only start staging the download')
    .action(async (reference: InputRequest, dest: string, options: GetOptions) => {
      const client = connectTo(options.server);
      const request = downloadRequest(reference, options);
      if (!options.wait) return conclude(client, await client.startDownload(request), options);
      await getTree(client, request, dest, options.force).catch(async (error) => {
        // An id does not say what it stands for.
        const operation =
          systemCode(error) === 'not-found' && (await client.getOperation(request.object).catch(() => undefined));
        if (!operation || (operation.kind !== 'task' && operation.kind !== 'pipeline')) throw error;
        await getPartialOutput(client, operation, request, dest, options.force);
      });
    });
}
