import { checkStillReadable, readableFiles } from '../../core/catalog/file-access.js';
import { countVisitorsDownloads, NO_PROGRESS, type OperationOf } from '../../core/catalog/operations.js';
import { endTransfer, touchTransfer } from '../../core/catalog/transitions.js';
import { findInTree, isFolder, totalsOf } from '../../core/catalog/trees.js';
import { BATCH_MEDIA_TYPE } from '../../core/formats/batch.js';
import { WharfError } from '../../core/model/errors.js';
import { LIMITS } from '../../core/model/limits.js';
import { Operation } from '../../core/model/operations.js';
import { isPacked, PACKAGE_TYPES } from '../../core/model/packages.js';
import { quote } from '../../core/model/paths.js';
import type { DownloadPlan } from '../../core/model/plans.js';
import { DownloadRequest } from '../../core/model/requests.js';
import { PartIndex } from '../../core/model/transfers.js';
import { checkAccessPoint } from '../../core/settings.js';
import { dropGroupFor } from '../../core/staging/drop-folder.js';
import { openPart } from '../../core/staging/parts.js';
import { withLayout } from '../../core/staging/wrappers.js';
import { admit, checkMayWrite } from '../auth.js';
import { countDownload } from '../count-download.js';
import { checkMaySteer, createOperation, operationAt, present, servedTask, tellTemporal } from '../operations.js';
import type { Call } from '../route.js';
import { route } from '../route.js';
import { sendBytes } from '../send-bytes.js';

function checkReady({ id, phase, done }: OperationOf<'download'>): void {
  if (!done && (phase === 'SCHEDULED' || phase === 'PREPARING'))
    throw new WharfError('wrong-state', `The download ${id} is not READY yet.`);
}

async function planDownload({ services, principal }: Call, request: DownloadRequest): Promise<DownloadPlan> {
  const { catalog, settings } = services;
  const { object, format, folder, filter, sharedFolder, deliverTo } = request;
  const tree = await readableFiles(catalog, principal, object, request);
  const entry = await findInTree(catalog, tree, folder ?? '');
  if (!entry || !isFolder(entry)) {
    throw new WharfError(
      'not-found',
      `Version ${tree.version} of object ${tree.object} has no folder ${quote(folder ?? '')}.`,
    );
  }
  if (sharedFolder || deliverTo) checkMayWrite(admit(principal, 'user'));
  if (sharedFolder) checkAccessPoint(settings, 'shared-folder');
  const group = deliverTo ? await dropGroupFor(services, principal, deliverTo) : undefined;
  return withLayout(
    catalog,
    {
      ...tree,
      format,
      folder,
      filter,
      sharedFolder,
      deliverTo: group?.name,
      link: principal.type === 'anonymous' ? principal.link : undefined,
    },
    services.publicUrl,
  );
}

/** The part that the address names, of a download that is READY and that the caller may still read. */
async function partAt(call: Call): Promise<{ download: OperationOf<'download'>; number: number }> {
  const { catalog, settings } = call.services;
  const download = await operationAt(call, 'download');
  await checkStillReadable(catalog, call.principal, download.plan);
  checkReady(download);
  await touchTransfer(catalog, download.id, settings.stagingTtlMs);
  const number = Number(call.param('number'));
  const { parts = 0 } = download.outcome;
  if (Number.isInteger(number) && number >= 1 && number <= parts) return { download, number };
  throw new WharfError('not-found', `The download ${download.id} has the parts 1 to ${parts}.`);
}

const start = route(
  {
    id: 'startDownload',
    forReviewers: true,
    method: 'POST',
    path: '/downloads',
    summary: 'Stage a tree for download',
    description: 'Once it is READY, fetch its `parts`, then release it. A published snapshot needs no token.',
    audience: 'anyone',
    onlyReads: true,
    creates: true,
    body: DownloadRequest,
    status: 202,
    response: Operation,
  },
  async (call) => {
    const download = await createOperation(call, async () => {
      const { principal, body } = call;
      const { catalog } = call.services;
      const task = await servedTask(call, body.task);
      const plan = await planDownload(call, body);
      if (principal.type === 'anonymous' && (await countVisitorsDownloads(catalog)) >= LIMITS.anonymousDownloads) {
        const limit = `At most ${LIMITS.anonymousDownloads} downloads are staged for visitors at once.`;
        throw new WharfError('too-many-downloads', `${limit} Try later, or take the ZIP from the landing page.`);
      }
      const totals = await totalsOf(catalog, plan, plan.folder);
      return {
        kind: 'download',
        ownerId: principal.type === 'user' ? principal.id : (task?.ownerId ?? null),
        parentId: task?.id,
        objectId: plan.object,
        version: plan.version,
        summary: `Download object ${plan.object}, version ${plan.version}`,
        plan,
        progress: { ...NO_PROGRESS, filesTotal: totals.files, bytesTotal: totals.bytes },
      };
    });
    if (download.object) countDownload(call, download.object, download.id);
    return download;
  },
);

const part = route(
  {
    id: 'getDownloadPart',
    forReviewers: true,
    method: 'GET',
    path: '/downloads/{id}/parts/{number}',
    summary: 'Fetch a part of a download',
    description:
      'Parts count from 1. Each is a batch, as in uploads, but a ZIP or tar is its own only part. Range and HEAD work.',
    audience: 'anyone',
    ranges: true,
    response: BATCH_MEDIA_TYPE,
    otherTypes: Object.values(PACKAGE_TYPES),
  },
  async (call) => {
    const { download, number } = await partAt(call);
    const { size, read } = await openPart(call.services, download, number);
    const { format } = download.plan;
    return sendBytes(call, {
      size,
      etag: `${download.id}-${number}`,
      headers: { 'content-type': isPacked(format) ? PACKAGE_TYPES[format] : BATCH_MEDIA_TYPE },
      read,
    });
  },
);

const index = route(
  {
    id: 'getDownloadIndex',
    forReviewers: true,
    method: 'GET',
    path: '/downloads/{id}/parts/{number}/index',
    summary: 'List what a part holds',
    description: 'With it, a client can skip the parts that it has, and resume within a large file.',
    audience: 'anyone',
    response: PartIndex,
  },
  async (call) => {
    const { download, number } = await partAt(call);
    const { size, entries } = await openPart(call.services, download, number);
    return { size, entries };
  },
);

const release = route(
  {
    id: 'releaseDownload',
    method: 'POST',
    path: '/downloads/{id}/release',
    summary: 'Free a download before it expires',
    audience: 'anyone',
    onlyReads: true,
    status: 202,
    response: Operation,
  },
  async (call) => {
    const download = await operationAt(call, 'download');
    checkMaySteer(call.principal, download);
    checkReady(download);
    const row = await endTransfer(call.services.catalog, download.id);
    if (!download.transferred) tellTemporal(call.services, 'wake', row);
    return present(call.services, row);
  },
);

export const downloadRoutes = [start, part, index, release];
