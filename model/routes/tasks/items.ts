import { z } from 'zod';
import { verbatim } from '../../../lib/fields.js';
import { Totals } from '../../objects/trees.js';
import { Progress } from '../../operations/operations.js';
import { LISTING_MEDIA_TYPE, WantedFiles } from '../../tasks/input-cache.js';
import { HeldItems, ITEM_STATES, Item, ItemExchange, SHARED_FOLDER } from '../../tasks/items.js';
import { BATCH_MEDIA_TYPE } from '../../transfers/transfers.js';
import { type Contracts, pageQuery, pageSchema, Whole } from '../contract.js';

const Skip = Whole.optional().describe('How many entries to leave out at the start.');
const Numbers = z.string().regex(/^\d{1,6}(,\d{1,6})*$/, 'must be numbers, joined by commas');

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
    query: z.object({ items: Numbers.optional(), skip: Skip }),
    response: BATCH_MEDIA_TYPE,
  },
  listInput: {
    method: 'GET',
    path: '/tasks/{id}/inputs/{number}',
    summary: "For nodes: list one of a task's inputs",
    description: 'A line of JSON for each entry. Inputs are numbered from 1.',
    audience: 'node',
    query: z.object({
      items: Numbers.or(z.literal(SHARED_FOLDER)).optional().describe('Only the files of these, each in its folder.'),
      skip: Skip,
    }),
    response: LISTING_MEDIA_TYPE,
  },
  readInputFiles: {
    method: 'POST',
    path: '/tasks/{id}/inputs/{number}/files',
    summary: "For nodes: fetch some files of one of a task's inputs",
    audience: 'node',
    query: z.object({ skip: Skip }),
    body: WantedFiles,
    response: BATCH_MEDIA_TYPE,
  },
  reportStaging: {
    method: 'PUT',
    path: '/tasks/{id}/progress',
    summary: 'For nodes: say how much of an input has arrived, where no download does',
    audience: 'node',
    body: Progress,
    response: Progress,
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
