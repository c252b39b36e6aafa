import type { z } from 'zod';
import { resolveMembers } from '../../../core/objects/collections.js';
import { checkMayDeposit } from '../../../core/objects/deposit-rights.js';
import { storedSizes } from '../../../core/objects/files/trees.js';
import { checkOpen } from '../../../core/objects/state.js';
import { type NewOperation, NO_PROGRESS, type OperationOf, withWarnings } from '../../../core/operations/operations.js';
import { endTransfer } from '../../../core/operations/transitions.js';
import { accessTo } from '../../../core/people/access.js';
import { groupToCreateIn } from '../../../core/people/groups.js';
import { checkQuota } from '../../../core/people/units.js';
import { checkAccessPoint } from '../../../core/settings/settings.js';
import { SharedFolder } from '../../../core/transfers/folders/shared-folder.js';
import { receiveBatch, receiveFile } from '../../../core/transfers/ingest/receive.js';
import { checkUploadsFinished } from '../../../core/transfers/ingest/uploads.js';
import { WharfError } from '../../../lib/errors.js';
import { newId } from '../../../lib/ids.js';
import { checkNameEncoding } from '../../../lib/packages/members.js';
import { checkPath, quote } from '../../../lib/paths.js';
import type { ingestRoutes } from '../../../model/routes/transfers/ingests.js';
import type { IngestRequest } from '../../../model/transfers/requests.js';
import { admit } from '../../auth.js';
import { createOperation, operationAt, present, servedTask, tellTemporal, writableIngest } from '../../operations.js';
import { bodyOf } from '../../request.js';
import type { Call, Handlers } from '../../route.js';
import { suppliedDigests } from '../../supplied-digests.js';
import { receivedHandlers } from './received.js';
import { tusHandlers } from './tus.js';

function planOutput({ id, ownerId, plan, checkpoint }: OperationOf<'task'>): NewOperation<'ingest'> {
  const { output: object, outputView: view, group, title, causes, origin } = plan;
  const provenance = { task: id, ...plan.recipe, ...checkpoint.times };
  const target = view ? { isNew: false, view, metadata: {} } : { isNew: true, group, metadata: { title } };
  const summary = `Store the output of task ${id}`;
  return {
    kind: 'ingest',
    ownerId,
    parentId: id,
    summary,
    plan: { change: 'output', object, ...target, provenance, causes, origin },
  };
}

async function planDeposit(call: Call, request: z.output<typeof IngestRequest>): Promise<NewOperation<'ingest'>> {
  const { object: reference, group, expected, task, defaultTitle, sharedFolder, members, imported, ...rest } = request;
  const { view, unpack, bag, nameEncoding, references, ...metadata } = rest;
  const { catalog, settings } = call.services;
  if (sharedFolder) checkAccessPoint(settings, 'shared-folder');
  checkNameEncoding(nameEncoding);
  const user = admit(call.principal, 'user');
  if (reference && group)
    throw new WharfError('invalid-request', 'An object stays in its group, so give only one of the two.');
  if (imported && (view || unpack || bag || references))
    throw new WharfError(
      'invalid-request',
      'An imported version is kept as it is, so give no view, unpack, bag or references.',
    );
  const target = reference ? (await accessTo(catalog, user, reference, 'MEMBER')).object : undefined;
  if (target) checkOpen(target);
  const object = target?.id ?? null;
  const owner = object ? undefined : (await groupToCreateIn(catalog, user, group)).id;
  const plan = {
    object: object ?? newId(),
    isNew: !object,
    group: owner,
    metadata,
    defaultTitle,
    expected,
    sharedFolder,
  };
  const resolved = members && (await resolveMembers(catalog, user, plan.object, members));
  const unitId = await checkMayDeposit(catalog, user, plan);
  // Most of what is added to an object may be there already, so that is judged when it has arrived.
  if (plan.isNew && expected) await checkQuota(catalog, unitId, expected.bytes);
  const summary = object ? `Add to object ${object}` : `Deposit ${metadata.title ?? defaultTitle ?? 'a new object'}`;
  return {
    kind: 'ingest',
    ownerId: user.id,
    objectId: object,
    summary: imported ? `Import ${imported.version} of ${quote(imported.id)}` : summary,
    plan: imported
      ? { change: 'import', ...plan, members: resolved, imported }
      : { change: 'deposit', ...plan, members: resolved, view, unpack, bag, nameEncoding, references },
    progress: { ...NO_PROGRESS, filesTotal: expected?.files ?? 0, bytesTotal: expected?.bytes ?? 0 },
  };
}

export const ingestHandlers: Handlers<typeof ingestRoutes> = {
  startIngest: (call) =>
    createOperation(call, async () => {
      const task = await servedTask(call, call.body.task);
      return task ? planOutput(task) : planDeposit(call, call.body);
    }),

  uploadFile: async (call) => {
    const { c, services, query } = call;
    const ingest = await writableIngest(call);
    if (c.req.header('content-type')?.startsWith('multipart/form-data')) {
      throw new WharfError(
        'invalid-request',
        "Send the file's bytes as the body, not as a form: with curl, -T FILE instead of -F.",
      );
    }
    if (c.req.header('content-range'))
      throw new WharfError('invalid-request', 'Content-Range is not supported. Send the whole file.');
    const file = { path: checkPath(call.param('path')), mtime: query.mtime, executable: query.executable };
    return receiveFile(services, ingest, { ...file, digests: suppliedDigests(c, query) }, bodyOf(c));
  },

  uploadBatch: async (call) => receiveBatch(call.services, await writableIngest(call), bodyOf(call.c)),

  findStoredDigests: async (call) => {
    const { plan } = await writableIngest(call);
    return { sha256: [...(await storedSizes(call.services.catalog, plan.object, call.body.sha256)).keys()] };
  },

  ...receivedHandlers,
  ...tusHandlers,
  commitIngest: async (call) => {
    const { services, body } = call;
    const { id, plan, transferred } = await operationAt(call, 'ingest');
    if (!transferred) await checkUploadsFinished(services.catalog, id);
    const row = await endTransfer(services.catalog, id, {
      plan: { ...plan, expected: body.expected ?? plan.expected },
      warnings: withWarnings(body.warnings),
    });
    if (plan.sharedFolder && !row.done) await new SharedFolder(services.settings, id).seal();
    // Each signal adds to the workflow's history, so a repeated commit sends none.
    if (!transferred) tellTemporal(services, 'wake', row);
    return present(services, row);
  },
};
