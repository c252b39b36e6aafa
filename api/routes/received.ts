import { keyOfCursor, pageOf } from '../../core/catalog/paging.js';
import { forgetReceived, readReceived, viewOf } from '../../core/catalog/receipts.js';
import { asAnnotations, stageAnnotations } from '../../core/catalog/staged-annotations.js';
import { checkPath } from '../../core/model/paths.js';
import type { receivedRoutes } from '../../core/model/routes/received.js';
import type { ReceivedEntry } from '../../core/model/transfers.js';
import { changeReceipts } from '../../core/staging/receive.js';
import { writableIngest } from '../operations.js';
import type { Handlers } from '../route.js';

export const receivedHandlers: Handlers<typeof receivedRoutes> = {
  listReceived: async (call) => {
    const { cursor, limit } = call.query;
    const range = { afterKey: cursor && keyOfCursor(cursor), limit: limit + 1 };
    const found = await readReceived(call.services.catalog, await writableIngest(call), range);
    const { items, next } = pageOf(found, limit, ({ key }) => key);
    const entries = items.map(({ type, path, size, sha256, mtime, executable }): ReceivedEntry => {
      return { type: type === 'file' ? type : 'folder', path, size, sha256, mtime: mtime ?? undefined, executable };
    });
    return { items: entries, next };
  },

  removeReceived: async (call) => {
    const [ingest, path] = [await writableIngest(call), checkPath(call.param('path'))];
    await changeReceipts(call.services, ingest, (tx) => forgetReceived(tx, ingest.id, path));
    return { path };
  },

  depositAttributes: async (call) => {
    const ingest = await writableIngest(call);
    const staged = call.body.items.flatMap((item) => asAnnotations(viewOf(ingest), item));
    await changeReceipts(call.services, ingest, (tx) => stageAnnotations(tx, ingest.id, staged));
    return { items: call.body.items.length };
  },
};
