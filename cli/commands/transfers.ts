import { InvalidArgumentError } from 'commander';
import type { TreeChoice } from '../../core/model/objects.js';
import type { Operation } from '../../core/model/operations.js';
import type { DownloadFormat } from '../../core/model/packages.js';
import { plainPath } from '../../core/model/paths.js';
import type { DownloadRequest } from '../../core/model/requests.js';
import type { InputRequest } from '../../core/model/task-requests.js';
import { connect } from '../connect.js';
import { journalOf, scanDeposit, sendDeposit } from '../deposit.js';
import type { Describing } from '../describing.js';
import { described } from '../describing.js';
import { getTree } from '../get-tree.js';
import type { Journal } from '../journal.js';
import { describeProgress, progressDisplay, say } from '../output.js';
import { choiceOf } from '../references.js';
import type { Waiting } from './operations.js';
import { conclude, sayWarnings } from './operations.js';
import type { ReleaseOptions } from './publishing.js';

export function describeDeposited({ progress, object, version }: Operation): string[] {
  return [`Deposited ${describeProgress(progress)} as object ${object}, version ${version}.`];
}

type PutOptions = Describing & ReleaseOptions & { collection?: boolean; template?: string[]; publish?: boolean };

export async function put(paths: string[], options: PutOptions): Promise<void> {
  if (options.template && !options.collection) throw new InvalidArgumentError('--template goes with --collection.');
  if ((options.audience ?? options.embargo ?? options.rewriteLinks ?? options.refreshViews) && !options.publish) {
    throw new InvalidArgumentError('--audience, --embargo, --rewrite-links and --refresh-views go with --publish.');
  }
  const tree = await scanDeposit(paths);
  const whole = { paths, tree, ...(await described(options, tree)) };
  const client = await connect();
  // After a failure the notes stay, since what has arrived may only need a retry.
  const journals: Journal[] = [];
  const deposit = options.collection
    ? await (await import('../collection.js')).depositMembers(client, whole, options, journals)
    : whole;
  const journal = journalOf(client, deposit);
  const committed = await sendDeposit(client, deposit, journal);
  const done = options.publish ? await client.finish(committed.id, progressDisplay().onUpdate) : undefined;
  if (!done) await conclude(client, committed, options, describeDeposited);
  for (const finished of [...journals, journal]) await finished.close();
  if (!done) return;
  sayWarnings(done);
  say(describeDeposited(done).join());
  await (await import('./publishing.js')).publish(done.object ?? '', options);
}

interface GetOptions extends TreeChoice, Waiting {
  format?: DownloadFormat;
  folder?: string;
  filter?: string;
  force?: boolean;
}

function downloadRequest(reference: InputRequest, options: GetOptions): DownloadRequest {
  const { format, folder, filter } = options;
  return {
    object: reference.object,
    ...choiceOf(reference, options),
    format,
    filter,
    folder: folder && plainPath(folder),
  };
}

export async function get(reference: InputRequest, dest: string, options: GetOptions): Promise<void> {
  const client = await connect();
  const request = downloadRequest(reference, options);
  if (!options.wait) return conclude(client, await client.startDownload(request), options);
  await getTree(client, request, dest, options.force);
}

export async function deliver(
  reference: InputRequest,
  options: GetOptions & { group?: string; sharedFolder?: boolean },
): Promise<void> {
  const { group: deliverTo, sharedFolder } = options;
  if (!deliverTo && !sharedFolder) throw new InvalidArgumentError('Say where to, with --group or --shared-folder.');
  const client = await connect();
  const download = await client.startDownload({ ...downloadRequest(reference, options), deliverTo, sharedFolder });
  await conclude(client, download, options, ({ id, delivered, accessPoints, expiresAt }) => [
    delivered
      ? `Delivered to ${delivered} in the drop folder.`
      : `It is in ${accessPoints?.sharedFolder} until ${expiresAt}, or until "wharf cancel ${id}".`,
  ]);
}

export async function drop(group: string, name: string, options: Describing & Waiting): Promise<void> {
  const client = await connect();
  const { request } = await described(options);
  await conclude(
    client,
    await client.transfers.ingestDrop(group, { ...request, name: plainPath(name) }),
    options,
    describeDeposited,
  );
}
