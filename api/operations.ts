// What the routes of all kinds of operation share.

import { followersOf, withFollowersTroubles } from '../core/operations/followers.js';
import type { Ingest } from '../core/operations/operations.js';
import { isKind, type NewOperation, type OperationOf, type OperationRow } from '../core/operations/operations.js';
import { isOwn, operationToUse } from '../core/operations/rights.js';
import { itemCountsOf } from '../core/tasks/items/items.js';
import { isVisitors } from '../core/transfers/download/visitors.js';
import { ingestToWrite } from '../core/transfers/ingest/receive.js';
import { partialOutputOf } from '../core/transfers/partial-output/parts.js';
import { startOperation } from '../core/transfers/steering.js';
import type { Operation } from '../model/operations/operations.js';
import type { OperationKind } from '../model/operations/phases.js';
import { workflowIdOf } from '../model/operations/runs.js';
import { describeWait } from '../model/operations/waiting.js';
import { warningsOfOutcome } from '../model/operations/warnings.js';
import { warningsOfStopped } from '../model/publishing/terms.js';
import { API_ROOT } from '../model/routes/contract.js';
import type { Submission } from '../model/tasks/pipelines.js';
import type { AccessPoint } from '../model/transfers/transfers.js';
import { type ApiServices, landingPageUrl } from './context.js';
import type { Call } from './route.js';

type Caller = Pick<Call, 'services' | 'principal'>;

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
    partialOutput: partialOutputOf(row),
    ...(kind === 'ingest' && { committed: row.transferred }),
    accessPoints: accessPointsOf(services, row),
    ...(isKind(row, 'download') && { format: row.plan.format ?? 'dir', forVisitor: isVisitors(row) }),
    ...(isKind(row, 'task') && {
      recipe: row.plan.recipe,
      node: row.node,
      pipeline: row.pipelineId ?? undefined,
      after: row.plan.after.map(({ task }) => task),
    }),
    ...(isKind(row, 'pipeline') && { parameters: row.plan.parameters, inputs: row.plan.inputs, rule: row.plan.rule }),
    ...(isPublished && { url: landingPageUrl(services, isPublished, outcome.snapshot) }),
  };
}

export async function presentPipeline(
  { services, principal }: Caller,
  row: OperationOf<'pipeline'>,
): Promise<Submission> {
  const tasks = new Map<string, OperationRow>();
  for (const task of await followersOf(services.catalog, row.id))
    tasks.set(task.id, await withFollowersTroubles(services.catalog, task));
  const steps = row.plan.steps.flatMap(({ name, after, task: id }) => {
    const task = tasks.get(id);
    return task
      ? [{ name, after, object: task.objectId, items: itemCountsOf(task), task: present(services, task) }]
      : [];
  });
  return { ...present(services, row), steps, maySteer: isOwn(principal, row) };
}

/** With a pipeline's steps. */
export async function presentWhole(caller: Caller, row: OperationRow): Promise<Operation> {
  if (isKind(row, 'pipeline')) return presentPipeline(caller, row);
  return present(caller.services, await withFollowersTroubles(caller.services.catalog, row));
}

export function presentCreated({ c, services }: Call, row: OperationRow): Operation {
  c.header('location', `${API_ROOT}/operations/${row.id}`);
  return present(services, row);
}

export async function createOperation(call: Call, plan: () => Promise<NewOperation>): Promise<Operation> {
  return presentCreated(call, await startOperation(call.services, await call.idToCreate(), plan));
}

/** The caller's operation that the address names. */
export function operationAt<Kind extends OperationKind>(call: Call, kind: Kind): Promise<OperationOf<Kind>> {
  return operationToUse(call.services.catalog, call.principal, call.param('id'), kind);
}

/** The caller's ingest that the address names, if they may still deposit there. */
export function writableIngest({ services, principal, param }: Call): Promise<Ingest> {
  return ingestToWrite(services.catalog, principal, param('id'));
}
