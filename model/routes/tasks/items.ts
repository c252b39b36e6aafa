import { z } from 'zod';
import { verbatim } from '../../../lib/fields.js';
import { Totals } from '../../objects/trees.js';
import { HeldItems, ITEM_STATES, Item, ItemExchange } from '../../tasks/items.js';
import { BATCH_MEDIA_TYPE } from '../../transfers/transfers.js';
import { type Contracts, pageQuery, pageSchema } from '../contract.js';

const Whole = z.coerce.number().pipe(z.int32().nonnegative());

export const itemRoutes = {
  listItems: {
    method: 'GET',
    path: '/tasks/{id}/items',
    summary: 'List the folders or files that a task runs for',
    description: 'A task that has reused an earlier result whole lists none.',
    audience: 'user',
    query: pageQuery(200, 10_000).extend({ state: z.enum(ITEM_STATES).optional(), path: verbatim(5000).optional() }),
    response: pageSchema(Item),
  },
  readItemLog: {
    method: 'GET',
    path: '/tasks/{id}/items/{number}/log',
    summary: "Read an item's log",
    audience: 'user',
    response: 'text/plain',
  },
  exchangeItems: {
    method: 'POST',
    path: '/tasks/{id}/held-items',
    summary: 'For nodes: report on items, and take more',
    audience: 'node',
    body: ItemExchange,
    response: HeldItems,
  },
  readItemInputs: {
    method: 'GET',
    path: '/tasks/{id}/held-items/inputs',
    summary: 'For nodes: fetch the files of some items, or else the shared ones',
    audience: 'node',
    query: z.object({
      items: z
        .string()
        .regex(/^\d{1,6}(,\d{1,6})*$/, 'must be numbers, joined by commas')
        .optional(),
      skip: Whole.optional().describe('How many entries to leave out at the start.'),
    }),
    response: BATCH_MEDIA_TYPE,
  },
  sendItemOutputs: {
    method: 'POST',
    path: '/tasks/{id}/held-items/outputs',
    summary: "For nodes: send a batch of items' outputs",
    audience: 'node',
    query: z.object({ attempt: Whole, first: z.stringbool().describe('It replaces what was sent for them before.') }),
    body: BATCH_MEDIA_TYPE,
    response: Totals,
  },
} as const satisfies Contracts;
