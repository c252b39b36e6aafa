import { resolve } from 'node:path';
import type { WharfClient } from '../../client/client.js';
import { fetchDownload } from '../../client/fetch-download.js';
import { systemCode, WharfError } from '../../lib/errors.js';
import type { Operation } from '../../model/operations/operations.js';
import { isAtRest } from '../../model/operations/phases.js';
import { describeProgress } from '../../model/operations/progress.js';
import type { DownloadRequest } from '../../model/transfers/requests.js';
import { interruptibly } from '../interruption.js';
import { print, progressDisplay, say } from '../output.js';
import { conclude } from '../waiting.js';
import { Journal } from './journal.js';
import { transfer } from './transfer.js';

/** Visitors' downloads take turns at a few places, and reading directly is nearly as quick. */
const VISITORS_PATIENCE_SECONDS = 10;
/** Faults of the staging, and not of what is asked for. */
const NOT_STAGED = ['too-many-downloads', 'expired', 'disk-full', 'staging-damaged', 'stalled', 'workflow-lost'];

/** The download of an earlier call, if it is still there and of the version that is asked for now. */
async function isUsable(
  client: WharfClient,
  earlier: Operation,
  { object, version, snapshot, view }: DownloadRequest,
): Promise<boolean> {
  if (earlier.done || earlier.phase === 'CLEANUP' || (earlier.phase === 'READY' && earlier.state !== 'WAITING'))
    return false;
  for await (const page of client.listFiles(object, { version, snapshot, view }, 1))
    return page.version === earlier.version;
  return false;
}

/** Stages a tree and fetches it. For a visitor whom the server does not stage it for, it is read directly. */
export async function getTree(
  client: WharfClient,
  request: DownloadRequest,
  dest: string,
  replace?: boolean,
): Promise<void> {
  const journal = new Journal(['get', client.url, request, resolve(dest)]);
  const earlier = (await journal.takeOver(client))?.operation;
  const fetching = { replace, resume: Boolean(earlier), ...progressDisplay() };
  let download: Operation | undefined;

  async function fetchStaged(): Promise<Operation | undefined> {
    download = earlier && (await isUsable(client, earlier, request)) ? earlier : await client.startDownload(request);
    const { id, forVisitor } = download;
    await journal.write({ operation: id });
    if (!forVisitor || isAtRest(await client.getOperation(id, VISITORS_PATIENCE_SECONDS)))
      return transfer(client, download, journal, (fetcher) => fetchDownload(fetcher, id, dest, fetching));
    // It may have failed just now, and otherwise expires by itself.
    await client.cancel(id).catch(() => undefined);
    return undefined;
  }
  const released = await fetchStaged().catch((error) => {
    if (
      download?.forVisitor ? NOT_STAGED.includes(systemCode(error) ?? '') : systemCode(error) === 'too-many-downloads'
    )
      return undefined;
    throw error;
  });
  await journal.close();
  const describe = ({ progress, version }: Pick<Operation, 'progress' | 'version'>): string[] => [
    `Restored ${describeProgress(progress)} of version ${version} to ${dest}.`,
  ];
  if (released) return conclude(client, released, { wait: true }, describe);

  say('The server cannot stage this for a visitor now, so it is read directly.');
  const { fetchDirectly } = await import('../../client/fetch-directly.js');
  const { object, version, progress } = await interruptibly(
    () => new WharfError('interrupted', 'Interrupted. Run the same command again to carry on.'),
    (signal) => fetchDirectly(client.withSignal(signal), request, dest, fetching),
  );
  // What scripts read of a finished download.
  const ended = {
    id: null,
    kind: 'download',
    phase: 'CLEANUP',
    state: 'SUCCESSFUL',
    done: true,
    error: null,
    warnings: [],
  };
  print(
    { ...ended, direct: true, object, version, progress, format: request.format ?? 'dir' },
    describe({ progress, version }),
  );
}
