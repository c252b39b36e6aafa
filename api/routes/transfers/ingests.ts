import { storedSizes } from '../../../core/objects/files/trees.js';
import {
  commitIngest,
  depositAttributes,
  listReceived,
  removeReceived,
} from '../../../core/transfers/ingest/open-ingest.js';
import { planIngest } from '../../../core/transfers/ingest/plan-ingest.js';
import { receiveBatch, receiveFile } from '../../../core/transfers/ingest/receive.js';
import { WharfError } from '../../../lib/errors.js';
import { checkPath } from '../../../lib/paths.js';
import type { ingestRoutes } from '../../../model/routes/transfers/ingests.js';
import { createOperation, operationAt, present, writableIngest } from '../../operations.js';
import { bodyOf } from '../../request.js';
import type { Handlers } from '../../route.js';
import { suppliedDigests } from '../../supplied-digests.js';
import { tusHandlers } from './tus.js';

export const ingestHandlers: Handlers<typeof ingestRoutes> = {
  startIngest: (call) => createOperation(call, () => planIngest(call.services, call.principal, call.body)),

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

  listReceived: ({ services, principal, param, query }) =>
    listReceived(services.catalog, principal, param('id'), query),

  removeReceived: async (call) => {
    const [ingest, path] = [await writableIngest(call), checkPath(call.param('path'))];
    await removeReceived(call.services, ingest, path);
    return { path };
  },

  depositAttributes: async (call) => {
    await depositAttributes(call.services, await writableIngest(call), call.body.items);
    return { items: call.body.items.length };
  },

  ...tusHandlers,
  commitIngest: async (call) =>
    present(call.services, await commitIngest(call.services, await operationAt(call, 'ingest'), call.body)),
};
