import { recordProgress } from '../../../core/operations/operations.js';
import { erasureCountOf } from '../../../core/preservation/erasure/node-caches.js';
import { listItems, readItemLog } from '../../../core/tasks/items/items.js';
import { batchOfFiles, listingOf, readableInput } from '../../../core/transfers/download/task-inputs.js';
import { exchangeItems } from '../../../core/transfers/items/exchange.js';
import { receiveOutputs } from '../../../core/transfers/items/receive-outputs.js';
import { entriesOfInput, inputsOfItems } from '../../../core/transfers/items/send-inputs.js';
import type { itemRoutes } from '../../../model/routes/tasks/items.js';
import { ERASURES_HEADER, LISTING_MEDIA_TYPE } from '../../../model/tasks/input-cache.js';
import { BATCH_MEDIA_TYPE } from '../../../model/transfers/transfers.js';
import { operationAt } from '../../operations.js';
import { bodyOf } from '../../request.js';
import type { Handlers } from '../../route.js';
import { sendStream } from '../../send-bytes.js';

export const itemHandlers: Handlers<typeof itemRoutes> = {
  listItems: async (call) => listItems(call.services.catalog, (await operationAt(call, 'task')).id, call.query),

  readItemLog: async (call) => {
    const { id } = await operationAt(call, 'task');
    const bytes = new Uint8Array(await readItemLog(call.services.catalog, id, Number(call.param('number'))));
    return call.c.body(bytes, 200, { 'content-type': 'text/plain; charset=utf-8' });
  },

  exchangeItems: async (call) => exchangeItems(call.services, await operationAt(call, 'task'), call.body),

  readItemInputs: async (call) => {
    const { items, skip = 0 } = call.query;
    const numbers = items?.split(',').map(Number);
    const batch = await inputsOfItems(call.services, await operationAt(call, 'task'), { numbers, skip });
    return sendStream(call, 200, { 'content-type': BATCH_MEDIA_TYPE }, () => batch);
  },

  listInput: async (call) => {
    const [{ catalog }, { items, skip = 0 }, task] = [call.services, call.query, await operationAt(call, 'task')];
    const input = await readableInput(catalog, task, Number(call.param('number')));
    const erasures = `${await erasureCountOf(catalog, input.object)}`;
    const entries = await entriesOfInput(catalog, task, input, items);
    const headers = { 'content-type': LISTING_MEDIA_TYPE, [ERASURES_HEADER]: erasures };
    return sendStream(call, 200, headers, () => listingOf(entries, skip));
  },

  readInputFiles: async (call) => {
    const { services, body, query, c } = call;
    const input = await readableInput(services.catalog, await operationAt(call, 'task'), Number(call.param('number')));
    const batch = batchOfFiles(services, input, body.files.slice(query.skip), c.req.raw.signal);
    return sendStream(call, 200, { 'content-type': BATCH_MEDIA_TYPE }, () => batch);
  },

  reportStaging: async (call) => {
    const { id } = await operationAt(call, 'task');
    await recordProgress(call.services.catalog, { id, parentId: null }, call.body);
    return call.body;
  },

  sendItemOutputs: async (call) =>
    receiveOutputs(call.services, await operationAt(call, 'task'), call.query, bodyOf(call.c)),
};
