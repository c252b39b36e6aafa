import { z } from 'zod';
import { Count } from '../../../lib/fields.js';
import { DepositedAttributes, ReceivedEntry } from '../../transfers/transfers.js';
import { type Contracts, pageQuery, pageSchema } from '../contract.js';

/** What an open ingest has been sent so far. */
export const receivedRoutes = {
  listReceived: {
    method: 'GET',
    path: '/ingests/{id}/files',
    summary: 'List what has arrived',
    audience: 'token',
    query: pageQuery(1000, 10_000),
    response: pageSchema(ReceivedEntry),
  },
  removeReceived: {
    method: 'DELETE',
    path: '/ingests/{id}/files/{path}',
    summary: 'Take a file or folder out of a deposit again',
    audience: 'token',
    response: z.object({ path: z.string() }),
  },
  depositAttributes: {
    method: 'POST',
    path: '/ingests/{id}/attributes',
    summary: 'Add attributes to a deposit',
    description: 'They are set together with its version. Paths are those after unpacking.',
    audience: 'token',
    body: z.strictObject({ items: z.array(DepositedAttributes) }),
    response: z.object({ items: Count }),
  },
} as const satisfies Contracts;
