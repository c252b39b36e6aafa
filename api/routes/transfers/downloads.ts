import { directBatch } from '../../../core/transfers/download/direct-batch.js';
import {
  openReadyPart,
  planDownload,
  planStagedDownload,
  releaseDownload,
} from '../../../core/transfers/download/downloads.js';
import { isPacked, PACKAGE_TYPES } from '../../../lib/packages/formats.js';
import type { downloadRoutes } from '../../../model/routes/transfers/downloads.js';
import { BATCH_MEDIA_TYPE } from '../../../model/transfers/transfers.js';
import { countDownload } from '../../count-download.js';
import { createOperation, operationAt, present } from '../../operations.js';
import type { Handlers } from '../../route.js';
import { sendBytes, sendStream } from '../../send-bytes.js';

export const downloadHandlers: Handlers<typeof downloadRoutes> = {
  startDownload: async (call) => {
    const download = await createOperation(call, () => planStagedDownload(call.services, call.principal, call.body));
    if (download.object) countDownload(call, download.object, download.id);
    return download;
  },

  getDownloadPart: async (call) => {
    const [download, number] = [await operationAt(call, 'download'), Number(call.param('number'))];
    const { size, read } = await openReadyPart(call.services, call.principal, download, number);
    const { format } = download.plan;
    const headers = { 'content-type': isPacked(format) ? PACKAGE_TYPES[format] : BATCH_MEDIA_TYPE };
    return sendBytes(call, { size, etag: `${download.id}-${number}`, headers, read });
  },

  getDownloadIndex: async (call) => {
    const [download, number] = [await operationAt(call, 'download'), Number(call.param('number'))];
    const { size, entries } = await openReadyPart(call.services, call.principal, download, number);
    return { size, entries };
  },

  releaseDownload: async ({ services, principal, param }) =>
    present(services, await releaseDownload(services, principal, param('id'))),

  getBatch: async (call) => {
    const { skip = 0, ...request } = call.query;
    const { plan, totals } = await planDownload(call.services, call.principal, {
      ...request,
      object: call.param('id'),
    });
    const { files, bytes } = totals;
    const headers = { 'content-type': BATCH_MEDIA_TYPE, 'wharf-files': `${files}`, 'wharf-bytes': `${bytes}` };
    return sendStream(call, 200, headers, () => {
      if (skip === 0) countDownload(call, plan.object);
      return directBatch(call.services, call.principal, plan, skip);
    });
  },
};
