// Starts, retries and stops operations of any kind. It is here since each may need room, or have a folder.

import { WharfError } from '../../lib/errors.js';
import type { Phase } from '../../model/operations/phases.js';
import type { Principal } from '../../model/people/roles.js';
import { type Db, transaction } from '../db/connection.js';
import type { NewOperation, OperationRow } from '../operations/operations.js';
import { addOperation, findOperation, getOperation, isKind } from '../operations/operations.js';
import { checkIsOwn, checkMaySteer, checkMayUse } from '../operations/rights.js';
import { tellTemporal } from '../operations/services.js';
import { beginRetry, requestCancellation } from '../operations/transitions.js';
import { operationFor } from '../people/access.js';
import { giveUpSteps, retrySteps } from '../tasks/pipelines/steer.js';
import { checkMayRunAgain } from '../tasks/plan-task.js';
import { advanceTasks } from '../tasks/scheduler.js';
import { addVisitorsDownload, isVisitors } from './download/visitors.js';
import { dropGroupFor } from './folders/drop-folder.js';
import { discardFiles, readingAnew } from './folders/hand-back.js';
import { openSharedFolder } from './folders/shared-folder.js';
import { lackOfRoom, roomNeededBy } from './room.js';
import type { TransferServices } from './services.js';

/** `plan` is not called for a repeated request, which gets the operation that the first has made. */
export async function startOperation(
  services: TransferServices,
  id: string,
  plan: () => Promise<NewOperation>,
  /** Writes what must be there together with the operation's row. */
  stage?: (tx: Db) => Promise<void>,
): Promise<OperationRow> {
  async function add(): Promise<OperationRow> {
    const planned = await plan();
    if (isVisitors(planned)) return addVisitorsDownload(services, id, planned as NewOperation<'download'>);
    const waitingFor = await lackOfRoom(services, roomNeededBy(planned));
    const insert = (db: Db) => addOperation(db, id, { ...planned, waitingFor }, services.settings.stagingTtlMs);
    if (!stage) return insert(services.catalog);
    return transaction(services.catalog, (tx) => stage(tx).then(() => insert(tx)));
  }
  const row = (await findOperation(services.catalog, id)) ?? (await add());
  await openSharedFolder(services, row);
  if (!row.done) tellTemporal(services, 'start', row);
  return row;
}

export async function retryOperation(
  services: TransferServices,
  principal: Principal,
  id: string,
  from?: Phase,
): Promise<OperationRow> {
  const { catalog, settings } = services;
  const failed = await operationFor(catalog, principal, id);
  checkMaySteer(principal, failed);
  if (failed.leaderId && failed.parentId)
    throw new WharfError('wrong-state', `Operation ${id} only serves task ${failed.parentId}. Retry that.`);
  if (from && failed.kind === 'pipeline')
    throw new WharfError('wrong-state', `Operation ${id} is a pipeline. Only one of its tasks can go on from a phase.`);
  if (failed.kind === 'pipeline' || failed.leaderId) {
    await (failed.leaderId
      ? retrySteps(services, failed.leaderId, { task: failed.id, from })
      : retrySteps(services, failed.id));
    return getOperation(catalog, failed.id);
  }
  if (isKind(failed, 'download') && failed.plan.deliverTo)
    await dropGroupFor(services, principal, failed.plan.deliverTo);
  if (isKind(failed, 'task') && !failed.resultStored) await checkMayRunAgain(catalog, settings, failed);
  // What has arrived whole needs no more room on the staging disk, and may be what fills it.
  const waitingFor = failed.transferred ? null : await lackOfRoom(services, roomNeededBy(failed));
  const readsAnew = await readingAnew(services, failed);
  const row = await beginRetry(catalog, failed, settings.stagingTtlMs, { readsAnew, waitingFor, from });
  if (row.kind === 'task') await advanceTasks(services);
  tellTemporal(services, 'start', row);
  return getOperation(catalog, row.id);
}

function tellOfStop(services: TransferServices, row: OperationRow): OperationRow {
  if (!row.done || row.expiresAt) tellTemporal(services, row.done ? 'discard' : 'cancel', row);
  return row;
}

export async function cancelOperation(
  services: TransferServices,
  principal: Principal,
  id: string,
): Promise<OperationRow> {
  const operation = await operationFor(services.catalog, principal, id);
  checkMaySteer(principal, operation);
  const row = await requestCancellation(services.catalog, operation.id);
  if (row.kind === 'pipeline' && row.state === 'FAILED') return giveUpSteps(services, row);
  return tellOfStop(services, row);
}

export async function discardOperation(
  services: TransferServices,
  principal: Principal,
  id: string,
): Promise<OperationRow> {
  const operation = await operationFor(services.catalog, principal, id);
  checkMayUse(principal, operation);
  checkIsOwn(principal, operation);
  if (operation.kind === 'pipeline') return giveUpSteps(services, operation);
  return tellOfStop(services, await discardFiles(services, operation));
}
