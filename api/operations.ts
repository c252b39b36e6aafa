// What the routes of all kinds of operation share.

import { checkMayDeposit } from '../core/objects/deposit-rights.js';
import {
  addOperation,
  asKind,
  findOperation,
  getOperation,
  isKind,
  type NewOperation,
  type OperationOf,
  type OperationRow,
} from '../core/operations/operations.js';
import { operationFor } from '../core/people/access.js';
import { checkInputsReadable } from '../core/tasks/plan-task.js';
import { addVisitorsDownload, isVisitors } from '../core/transfers/download/visitors.js';
import { openSharedFolder } from '../core/transfers/folders/shared-folder.js';
import { lackOfRoom, roomNeededBy } from '../core/transfers/room.js';
import { WharfError } from '../lib/errors.js';
import type { Operation } from '../model/operations/operations.js';
import { isAtRest, type OperationKind } from '../model/operations/phases.js';
import { workflowIdOf } from '../model/operations/runs.js';
import { describeWait } from '../model/operations/waiting.js';
import { warningsOfOutcome } from '../model/operations/warnings.js';
import type { Principal } from '../model/people/roles.js';
import { warningsOfStopped } from '../model/publishing/terms.js';
import { API_ROOT } from '../model/routes/contract.js';
import type { AccessPoint } from '../model/transfers/transfers.js';
import { checkMayWrite } from './auth.js';
import { type ApiServices, landingPageUrl } from './context.js';
import type { Call } from './route.js';

function accessPointsOf({ settings, publicUrl }: ApiServices, row: OperationRow): Operation['accessPoints'] {
  if (row.done || row.transferred || (!isKind(row, 'ingest') && !isKind(row, 'download'))) return undefined;
  const isOn = (name: AccessPoint): boolean => row.kind === 'ingest' && settings.accessPoints.includes(name);
  return {
    ...(isOn('tus') && { tus: `${publicUrl}${API_ROOT}/ingests/${row.id}/uploads` }),
    ...(isOn('webdav') && { webdav: `${publicUrl}/dav/ingests/${row.id}/` }),
    ...(row.plan.sharedFolder && !row.waitingFor && { sharedFolder: `${settings.sharedFolderUrl}/${row.id}` }),
  };
}

export function present(services: ApiServices, row: OperationRow): Operation {
  const { id, kind, phase, state, done, version, warnings, error, summary, attempt, timeline, outcome } = row;
  const { files, filesTotal, bytes, bytesTotal } = row.progress;
  const { temporalUiUrl } = services.settings;
  const workflowPath = `namespaces/${encodeURIComponent(services.dispatcher.namespace)}/workflows/${workflowIdOf(row)}`;
  const isPublished = kind === 'publication' && (state === 'SUCCESSFUL' || outcome.released) && row.objectId;
  const hasStopped = kind === 'publication' && done && !isPublished;
  return {
    id,
    kind,
    phase,
    state: row.waitingFor ? 'WAITING' : state,
    done,
    progress: { files, filesTotal, bytes, bytesTotal },
    object: row.objectId,
    version,
    warnings: [...warningsOfOutcome(outcome), ...(hasStopped ? warningsOfStopped(row) : warnings)],
    error,
    waitingFor: row.waitingFor && describeWait(row.waitingFor),
    workflowUrl: temporalUiUrl ? `${temporalUiUrl}/${workflowPath}` : null,
    summary,
    attempt,
    timeline,
    createdAt: row.createdAt.toISOString(),
    expiresAt: row.expiresAt?.toISOString() ?? null,
    ...outcome,
    ...(kind === 'ingest' && { committed: row.transferred }),
    accessPoints: accessPointsOf(services, row),
    ...(isKind(row, 'download') && { format: row.plan.format ?? 'dir', forVisitor: isVisitors(row) }),
    ...(isKind(row, 'task') && {
      recipe: row.plan.recipe,
      node: row.node,
      after: row.plan.after.map(({ task }) => task),
    }),
    ...(isPublished && { url: landingPageUrl(services, isPublished, outcome.snapshot) }),
  };
}

/** The row is what counts. If Temporal cannot be told now, the reconciler tells it later, so no request waits for it. */
export function tellTemporal(
  services: ApiServices,
  action: 'start' | 'wake' | 'cancel' | 'discard',
  row: OperationRow,
): void {
  services.dispatcher[action](row).catch((error) =>
    services.log.warn({ operation: row.id, err: error }, `Could not ${action} a workflow`),
  );
}

export async function createOperation(call: Call, plan: () => Promise<NewOperation>): Promise<Operation> {
  const { c, services } = call;
  const id = await call.idToCreate();
  async function add(): Promise<OperationRow> {
    const planned = await plan();
    if (isVisitors(planned)) return addVisitorsDownload(services, id, planned as NewOperation<'download'>);
    const waitingFor = await lackOfRoom(services, roomNeededBy(planned));
    return addOperation(services.catalog, id, { ...planned, waitingFor }, services.settings.stagingTtlMs);
  }
  const row = (await findOperation(services.catalog, id)) ?? (await add());
  await openSharedFolder(services, row);
  if (!row.done) tellTemporal(services, 'start', row);
  c.header('location', `${API_ROOT}/operations/${id}`);
  return present(services, row);
}

/** A task's transfers are its node's alone, or its provenance could be false. */
export function checkMayUse(principal: Principal, { id, kind, parentId }: OperationRow): void {
  if (!parentId || principal.type === 'node') return;
  throw new WharfError(
    'forbidden',
    `The ${kind} ${id} serves task ${parentId}, and only its node may use it. To stop it, cancel the task.`,
  );
}

/** An operation that the caller may work on. */
export async function operationToUse<Kind extends OperationKind>(
  { services, principal }: Pick<Call, 'services' | 'principal'>,
  id: string,
  kind: Kind,
): Promise<OperationOf<Kind>> {
  const row = asKind(await operationFor(services.catalog, principal, id), kind);
  checkMayUse(principal, row);
  return row;
}

/** The caller's operation that the address names. */
export function operationAt<Kind extends OperationKind>(call: Call, kind: Kind): Promise<OperationOf<Kind>> {
  return operationToUse(call, call.param('id'), kind);
}

/** A read-only token may steer a download, but not one that the server writes to a folder. */
export function checkMaySteer(principal: Principal, row: OperationRow): void {
  if (!isKind(row, 'download') || row.plan.sharedFolder || row.plan.deliverTo) checkMayWrite(principal);
}

/** The task that a node's transfer serves. Users' transfers serve none. */
export async function servedTask(
  { services, principal }: Call,
  id: string | undefined,
): Promise<OperationOf<'task'> | undefined> {
  if ((principal.type === 'node') !== Boolean(id))
    throw new WharfError('forbidden', 'A node must name its task, and only a node may.');
  if (!id) return undefined;
  const { catalog } = services;
  const task = asKind(await operationFor(catalog, principal, id), 'task');
  await checkInputsReadable(catalog, task, task.plan.recipe.inputs);
  return task;
}

/** Returns the operation once it is at rest, or as it is when the signal aborts. */
export async function awaitRest(
  { catalog, changes }: ApiServices,
  id: string,
  signal: AbortSignal,
): Promise<OperationRow> {
  for await (const _change of changes.watch(id, signal)) {
    const row = await getOperation(catalog, id);
    if (isAtRest(row)) return row;
  }
  return getOperation(catalog, id);
}

/** The caller's ingest that the address names, if they may still deposit there. */
export async function writableIngest(call: Call): Promise<OperationOf<'ingest'>> {
  const ingest = await operationAt(call, 'ingest');
  if (call.principal.type === 'user') await checkMayDeposit(call.services.catalog, call.principal, ingest.plan);
  return ingest;
}
