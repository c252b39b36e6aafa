import type { Command } from 'commander';
import { allPages } from '../../../client/client.js';
import { formatBytes } from '../../../lib/quantities.js';
import type { Operation } from '../../../model/operations/operations.js';
import { describeProgress } from '../../../model/operations/progress.js';
import type { Upload } from '../../../model/transfers/transfers.js';
import { connect } from '../../connect.js';
import { type Describing, described, startsIngest } from '../../describing.js';
import { factTable, print, progressDisplay, say, table } from '../../output.js';
import { describeDeposited } from '../../transfers/deposit.js';
import { conclude, concludeStopping, NO_WAIT, type Waiting } from '../../waiting.js';

async function start(options: Describing & { sharedFolder?: boolean }): Promise<void> {
  const client = connect();
  const { request, attributes } = await described(options);
  const started = await client.startIngest({ ...request, sharedFolder: options.sharedFolder });
  const { id } = await client.admitted(started, progressDisplay().onUpdate);
  await client.transfers.depositAttributes(id, attributes);
  const ingest = await client.getOperation(id);
  const { webdav, tus, sharedFolder } = ingest.accessPoints ?? {};
  const http = `${client.url}/api/v1/ingests/${id}/files/PATH`;
  print(ingest, [
    `Ingest ${id} takes files until you run "wharf upload commit ${id}".`,
    `Left alone, it expires at ${ingest.expiresAt}.`,
    ...factTable(Object.entries({ HTTP: http, WebDAV: webdav, tus, Folder: sharedFolder })),
  ]);
}

async function list(): Promise<void> {
  const client = connect();
  const open = await allPages((cursor) => client.listOperations({ kind: 'ingest', open: true, cursor, limit: 500 }));
  const items: (Operation & { uploads: Upload[] })[] = [];
  for (const ingest of open) {
    const uploads = ingest.accessPoints?.tus
      ? await allPages((cursor) => client.transfers.listUploads(ingest.id, cursor))
      : [];
    items.push({ ...ingest, uploads });
  }
  const rows = items.flatMap(({ id, createdAt, progress, summary, uploads }) => [
    [id, createdAt.slice(0, 10), describeProgress(progress), summary],
    ...uploads.map(({ offset, size, path }) => ['', '', `${formatBytes(offset)} of ${formatBytes(size)}`, path]),
  ]);
  const handedBack = await allPages((cursor) => client.listOperations({ handedBack: true, cursor, limit: 500 }));
  const places = handedBack.map(({ id, handedBack: left }) => [id, left?.folder ?? '', `until ${left?.until}`]);
  print({ items, next: null, handedBack }, [
    ...table(rows),
    ...(places.length > 0 ? ['Handed back, and not archived:', ...table(places)] : []),
  ]);
}

export function declare(wharf: Command): void {
  const upload = wharf
    .command('upload')
    .alias('uploads')
    .description('open, list, commit and discard unfinished uploads');
  startsIngest(upload.command('start'))
    .description('open a staging area for WebDAV, tus or the shared folder')
    .option('--shared-folder', 'also take files through the shared folder')
    .action(start);
  upload
    .command('list', { isDefault: true })
    .description('list the ingests that you have not committed, and what others have handed back')
    .action(list);
  upload
    .command('commit <ingest>')
    .description('seal a staging area, and archive what is in it')
    .option(...NO_WAIT)
    .action(async (id: string, options: Waiting) => {
      const client = connect();
      await conclude(client, await client.commitIngest(id), options, describeDeposited);
    });
  upload
    .command('discard <ingest>')
    .description('give up an unfinished upload, or delete what a transfer has handed back')
    .option(...NO_WAIT)
    .action(async (id: string, options: Waiting) => {
      const client = connect();
      const { handedBack, accessPoints } = await client.getOperation(id);
      const discarded = await client.discard(id);
      const folder = handedBack?.folder ?? accessPoints?.sharedFolder;
      if (folder) say(`Deleted ${folder}, with all that was in it.`);
      await concludeStopping(client, discarded, options);
    });
}
