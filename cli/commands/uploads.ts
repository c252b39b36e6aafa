import { allPages } from '../../core/client/client.js';
import type { Operation } from '../../core/model/operations.js';
import type { Upload } from '../../core/model/transfers.js';
import { formatBytes } from '../../core/model/units.js';
import { connect } from '../connect.js';
import type { Describing } from '../describing.js';
import { described } from '../describing.js';
import { describeProgress, print, progressDisplay, say, table } from '../output.js';
import type { Waiting } from './operations.js';
import { conclude, concludeStopping } from './operations.js';
import { describeDeposited } from './transfers.js';

export async function start(options: Describing & { sharedFolder?: boolean }): Promise<void> {
  const client = await connect();
  const { request, attributes } = await described(options);
  const { id } = await client.admitted(
    await client.startIngest({ ...request, sharedFolder: options.sharedFolder }),
    progressDisplay().onUpdate,
  );
  await client.transfers.depositAttributes(id, attributes);
  const ingest = await client.getOperation(id);
  const { webdav, tus, sharedFolder } = ingest.accessPoints ?? {};
  const ways = Object.entries({
    HTTP: `${client.url}/api/v1/ingests/${id}/files/PATH`,
    WebDAV: webdav,
    tus,
    Folder: sharedFolder,
  });
  print(ingest, [
    `Ingest ${id} takes files until you run "wharf upload commit ${id}".`,
    `Left alone, it expires at ${ingest.expiresAt}.`,
    ...table(ways.flatMap(([name, address]) => (address ? [[name, address]] : []))),
  ]);
}

export async function list(): Promise<void> {
  const client = await connect();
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

export async function commit(id: string, options: Waiting): Promise<void> {
  const client = await connect();
  await conclude(client, await client.commitIngest(id), options, describeDeposited);
}

export async function discard(id: string, options: Waiting): Promise<void> {
  const client = await connect();
  const { handedBack, accessPoints } = await client.getOperation(id);
  const discarded = await client.discard(id);
  const folder = handedBack?.folder ?? accessPoints?.sharedFolder;
  if (folder) say(`Deleted ${folder}, with all that was in it.`);
  await concludeStopping(client, discarded, options);
}
