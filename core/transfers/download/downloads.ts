import { WharfError } from '../../../lib/errors.js';
import { observed } from '../../../lib/files/write-stream.js';
import { quote } from '../../../lib/paths.js';
import type { Totals } from '../../../model/objects/trees.js';
import type { Principal } from '../../../model/people/roles.js';
import type { DownloadPlan } from '../../../model/plans.js';
import type { DownloadRequest } from '../../../model/transfers/requests.js';
import type { Db } from '../../db/connection.js';
import { checkStillReadable, readableFiles } from '../../objects/files/file-access.js';
import { findInTree, isFolder, totalsOf } from '../../objects/files/trees.js';
import { type Download, type NewOperation, type OperationRow, progressTowards } from '../../operations/operations.js';
import { checkMaySteer, operationToUse } from '../../operations/rights.js';
import { tellTemporal } from '../../operations/services.js';
import { endTransfer, touchTransfer } from '../../operations/transitions.js';
import { admit, checkMayWrite } from '../../people/admission.js';
import { checkAccessPoint } from '../../settings/settings.js';
import { servedTask } from '../../tasks/plan-task.js';
import { dropGroupFor } from '../folders/drop-folder.js';
import type { TransferServices } from '../services.js';
import { openPart } from './parts.js';
import { idleTimeOf } from './visitors.js';
import { withLayout } from './wrappers.js';

/** A crate links to the server. */
type Services = TransferServices & { publicUrl: string };

export async function planDownload(
  services: Services,
  principal: Principal,
  request: DownloadRequest,
): Promise<{ plan: DownloadPlan; totals: Totals }> {
  const { catalog, settings, publicUrl } = services;
  const { object, format, folder, filter, sharedFolder } = request;
  const tree = await readableFiles(catalog, principal, object, request);
  const entry = await findInTree(catalog, tree, folder ?? '');
  if (!entry || !isFolder(entry)) {
    throw new WharfError(
      'not-found',
      `Version ${tree.version} of object ${tree.object} has no folder ${quote(folder ?? '')}.`,
    );
  }
  if (sharedFolder || request.deliverTo) checkMayWrite(admit(principal, 'user'));
  if (sharedFolder) checkAccessPoint(settings, 'shared-folder');
  const deliverTo = request.deliverTo ? (await dropGroupFor(services, principal, request.deliverTo)).name : undefined;
  const link = principal.type === 'anonymous' ? principal.link : undefined;
  const plan = await withLayout(catalog, { ...tree, format, folder, filter, sharedFolder, deliverTo, link }, publicUrl);
  return { plan, totals: await totalsOf(catalog, plan, folder) };
}

export async function planStagedDownload(
  services: Services,
  principal: Principal,
  request: DownloadRequest,
): Promise<NewOperation<'download'>> {
  const task = await servedTask(services.catalog, principal, request.task);
  const { plan, totals } = await planDownload(services, principal, request);
  return {
    kind: 'download',
    ownerId: principal.type === 'user' ? principal.id : (task?.ownerId ?? null),
    parentId: task?.id,
    pipelineId: task?.pipelineId,
    objectId: plan.object,
    version: plan.version,
    summary: `Download object ${plan.object}, version ${plan.version}`,
    plan,
    progress: progressTowards(totals),
  };
}

function checkReady({ id, phase, done }: Download): void {
  if (!done && (phase === 'SCHEDULED' || phase === 'PREPARING'))
    throw new WharfError('wrong-state', `The download ${id} is not READY yet.`);
}

/** A part can take longer than a download may be idle, so bytes that move count as activity too. */
function keptOpen(db: Db, id: string, ttlMs: number, bytes: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let touchedAt = Date.now();
  return observed(bytes, () => {
    if (Date.now() - touchedAt < ttlMs / 10) return;
    touchedAt = Date.now();
    touchTransfer(db, id, ttlMs).catch(() => undefined);
  });
}

/** A part of a download that is READY, and that the caller may still read. */
export async function openReadyPart(
  services: TransferServices,
  principal: Principal,
  download: Download,
  number: number,
): ReturnType<typeof openPart> {
  const { catalog, settings } = services;
  const ttlMs = idleTimeOf(settings, download);
  await checkStillReadable(catalog, principal, download.plan);
  checkReady(download);
  await touchTransfer(catalog, download.id, ttlMs);
  const { parts = 0 } = download.outcome;
  if (!Number.isInteger(number) || number < 1 || number > parts)
    throw new WharfError('not-found', `The download ${download.id} has the parts 1 to ${parts}.`);
  const part = await openPart(services, download, number);
  return { ...part, read: (range) => keptOpen(catalog, download.id, ttlMs, part.read(range)) };
}

export async function releaseDownload(
  services: TransferServices,
  principal: Principal,
  id: string,
): Promise<OperationRow> {
  const download = await operationToUse(services.catalog, principal, id, 'download');
  checkMaySteer(principal, download);
  checkReady(download);
  const row = await endTransfer(services.catalog, download.id);
  if (!download.transferred) tellTemporal(services, 'wake', row);
  return row;
}
