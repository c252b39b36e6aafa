import { type Command, InvalidArgumentError, Option } from 'commander';
import { plainPath } from '../../../lib/paths.js';
import type { InputRequest } from '../../../model/tasks/requests.js';
import { connect } from '../../connect.js';
import { type Describing, described, describesDeposit } from '../../describing.js';
import { describeDeposited } from '../../transfers/deposit.js';
import { conclude, NO_WAIT, type Waiting } from '../../waiting.js';
import { downloadRequest, type GetOptions, startsDownload } from './get.js';

export function declare(wharf: Command): void {
  describesDeposit(wharf.command('drop <group> <name>'))
    .description("ingest a folder or package from a group's incoming/ folder")
    .option(...NO_WAIT)
    .action(async (group: string, name: string, options: Describing & Waiting) => {
      const client = connect();
      const { request } = await described(options);
      const ingest = await client.transfers.ingestDrop(group, { ...request, name: plainPath(name) });
      await conclude(client, ingest, options, describeDeposited);
    });

  startsDownload(wharf.command('deliver'))
    .description('have the server put a download in a folder of its own')
    .addOption(new Option('--group <name>', "this group's outgoing/ folder").conflicts('sharedFolder'))
    .option('--shared-folder', 'the shared folder, until the download expires')
    .option(...NO_WAIT)
    .action(async (reference: InputRequest, options: GetOptions & { group?: string; sharedFolder?: boolean }) => {
      const { group: deliverTo, sharedFolder } = options;
      if (!deliverTo && !sharedFolder) throw new InvalidArgumentError('Say where to, with --group or --shared-folder.');
      const client = connect();
      const download = await client.startDownload({ ...downloadRequest(reference, options), deliverTo, sharedFolder });
      await conclude(client, download, options, ({ id, delivered, accessPoints, expiresAt }) => [
        delivered
          ? `Delivered to ${delivered} in the drop folder.`
          : `It is in ${accessPoints?.sharedFolder} until ${expiresAt}, or until "wharf cancel ${id}".`,
      ]);
    });
}
