import { checkStillReadable, readableFiles } from '../../../core/objects/files/file-access.js';
import { findInTree, isFolder, totalsOf } from '../../../core/objects/files/trees.js';
import { NO_PROGRESS, type OperationOf } from '../../../core/operations/operations.js';
import { endTransfer, touchTransfer } from '../../../core/operations/transitions.js';
import { checkAccessPoint } from '../../../core/settings/settings.js';
import { directBatch } from '../../../core/transfers/download/direct-batch.js';
import { openPart } from '../../../core/transfers/download/parts.js';
import { idleTimeOf } from '../../../core/transfers/download/visitors.js';
import { withLayout } from '../../../core/transfers/download/wrappers.js';
import { dropGroupFor } from '../../../core/transfers/folders/drop-folder.js';
import { WharfError } from '../../../lib/errors.js';
import { observed } from '../../../lib/files/write-stream.js';
import { isPacked, PACKAGE_TYPES } from '../../../lib/packages/formats.js';
import { quote } from '../../../lib/paths.js';
import type { DownloadPlan } from '../../../model/plans.js';
import type { downloadRoutes } from '../../../model/routes/transfers/downloads.js';
import type { DownloadRequest } from '../../../model/transfers/requests.js';
import { BATCH_MEDIA_TYPE } from '../../../model/transfers/transfers.js';
import { admit, checkMayWrite } from '../../auth.js';
import { countDownload } from '../../count-download.js';
import { checkMaySteer, createOperation, operationAt, present, servedTask, tellTemporal } from '../../operations.js';
import type { Call, Handlers } from '../../route.js';
import { sendBytes, sendStream } from '../../send-bytes.js';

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
  await touchTransfer(catalog, download.id, idleTimeOf(settings, download));
  const number = Number(call.param('number'));
  const { parts = 0 } = download.outcome;
  if (Number.isInteger(number) && number >= 1 && number <= parts) return { download, number };
  throw new WharfError('not-found', `The download ${download.id} has the parts 1 to ${parts}.`);
}

/** A part can take longer than a download may be idle, so bytes that move count as activity too. */
function keptOpen(
  { services }: Call,
  download: OperationOf<'download'>,
  bytes: AsyncIterable<Uint8Array>,
): AsyncIterable<Uint8Array> {
  const ttlMs = idleTimeOf(services.settings, download);
  let touchedAt = Date.now();
  return observed(bytes, () => {
    if (Date.now() - touchedAt < ttlMs / 10) return;
    touchedAt = Date.now();
    touchTransfer(services.catalog, download.id, ttlMs).catch(() => undefined);
  });
}

export const downloadHandlers: Handlers<typeof downloadRoutes> = {
  startDownload: async (call) => {
    const download = await createOperation(call, async () => {
      const { principal, body } = call;
      const { catalog } = call.services;
      const task = await servedTask(call, body.task);
      const plan = await planDownload(call, body);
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

  getDownloadPart: async (call) => {
    const { download, number } = await partAt(call);
    const { size, read } = await openPart(call.services, download, number);
    const { format } = download.plan;
    return sendBytes(call, {
      size,
      etag: `${download.id}-${number}`,
      headers: { 'content-type': isPacked(format) ? PACKAGE_TYPES[format] : BATCH_MEDIA_TYPE },
      read: (range) => keptOpen(call, download, read(range)),
    });
  },

  getDownloadIndex: async (call) => {
    const { download, number } = await partAt(call);
    const { size, entries } = await openPart(call.services, download, number);
    return { size, entries };
  },

  releaseDownload: async (call) => {
    const download = await operationAt(call, 'download');
    checkMaySteer(call.principal, download);
    checkReady(download);
    const row = await endTransfer(call.services.catalog, download.id);
    if (!download.transferred) tellTemporal(call.services, 'wake', row);
    return present(call.services, row);
  },

  getBatch: async (call) => {
    const { skip = 0, ...request } = call.query;
    const plan = await planDownload(call, { ...request, object: call.param('id') });
    const { files, bytes } = await totalsOf(call.services.catalog, plan, plan.folder);
    const headers = { 'content-type': BATCH_MEDIA_TYPE, 'wharf-files': `${files}`, 'wharf-bytes': `${bytes}` };
    return sendStream(call, 200, headers, () => {
      if (skip === 0) countDownload(call, plan.object);
      return directBatch(call.services, call.principal, plan, skip);
    });
  },
};
