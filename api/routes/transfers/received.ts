import { keyOfCursor, pageOf } from '../../../core/db/paging.js';
import { changeStagedEntries } from '../../../core/transfers/ingest/receive.js';
import { asAnnotations, stageAnnotations } from '../../../core/transfers/ingest/staged-annotations.js';
import { forgetReceived, readReceived, viewOf } from '../../../core/transfers/ingest/staged-entries.js';
import { checkPath } from '../../../lib/paths.js';
import type { receivedRoutes } from '../../../model/routes/transfers/received.js';
import type { ReceivedEntry } from '../../../model/transfers/transfers.js';
import { writableIngest } from '../../operations.js';
import type { Handlers } from '../../route.js';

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
    await changeStagedEntries(call.services, ingest, (tx) => forgetReceived(tx, ingest.id, path));
    return { path };
  },

  depositAttributes: async (call) => {
    const ingest = await writableIngest(call);
    const staged = call.body.items.flatMap((item) => asAnnotations(viewOf(ingest), item));
    await changeStagedEntries(call.services, ingest, (tx) => stageAnnotations(tx, ingest.id, staged));
    return { items: call.body.items.length };
  },
};
