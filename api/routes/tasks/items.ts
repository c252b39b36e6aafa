import { listItems, readItemLog } from '../../../core/tasks/items/items.js';
import { exchangeItems } from '../../../core/transfers/items/exchange.js';
import { receiveOutputs } from '../../../core/transfers/items/receive-outputs.js';
import { inputsOfItems } from '../../../core/transfers/items/send-inputs.js';
import type { itemRoutes } from '../../../model/routes/tasks/items.js';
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

  sendItemOutputs: async (call) =>
    receiveOutputs(call.services, await operationAt(call, 'task'), call.query, bodyOf(call.c)),
};
