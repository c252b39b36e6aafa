import { z } from 'zod';
import { Operation, RetryRequest } from '../../operations/operations.js';
import { OPERATION_KINDS } from '../../operations/phases.js';
import { type Contracts, pageQuery, pageSchema } from '../contract.js';

const LONGEST_WAIT_SECONDS = 300;

const Seconds = z
  .string()
  .regex(/^\d+(\.\d+)?s?$/, 'must be a number of seconds')
  .transform((text) => Math.min(Number.parseFloat(text), LONGEST_WAIT_SECONDS));

export const operationRoutes = {
  listOperations: {
    method: 'GET',
    path: '/operations',
    summary: 'List your operations, newest first',
    audience: 'user',
    query: pageQuery(50, 500).extend({
      kind: z.enum(OPERATION_KINDS).optional(),
      open: z.stringbool().optional().describe('Only the transfers that you have yet to commit or release.'),
      failed: z.stringbool().optional().describe('Only those that have failed.'),
      troubled: z
        .stringbool()
        .optional()
        .describe('Only those, and the verifications that have left a problem unrepaired.'),
      steps: z.stringbool().optional().describe("False leaves out the tasks that are pipelines' steps."),
      handedBack: z.stringbool().optional().describe('Only the transfers with files for you in the shared folder.'),
    }),
    response: pageSchema(Operation),
  },
  getOperation: {
    method: 'GET',
    path: '/operations/{id}',
    summary: 'Get an operation, or wait for it',
    audience: 'anyone',
    query: z.object({
      wait: Seconds.optional().describe(
        `Wait this many seconds (at most ${LONGEST_WAIT_SECONDS}) until it is done or READY.`,
      ),
    }),
    response: Operation,
  },
  followOperation: {
    method: 'GET',
    path: '/operations/{id}/events',
    summary: 'Follow an operation',
    description:
      'Server-sent events, each with the whole operation as its data. The stream ends when it is done, or when this server stops: connect again then.',
    audience: 'anyone',
    response: 'text/event-stream',
  },
  retryOperation: {
    method: 'POST',
    path: '/operations/{id}/retry',
    summary: 'Re-enter the failed phase',
    description: 'The body is optional.',
    audience: 'user',
    onlyReads: true,
    body: RetryRequest,
    status: 202,
    response: Operation,
  },
  cancelOperation: {
    method: 'POST',
    path: '/operations/{id}/cancel',
    summary: 'Cancel an operation',
    description:
      'Refused once its result is stored. For a failed operation, it removes the temporary files now. What was put in a shared or drop folder is handed back.',
    audience: 'anyone',
    onlyReads: true,
    status: 202,
    response: Operation,
  },
  discardFiles: {
    method: 'POST',
    path: '/operations/{id}/discard',
    summary: 'Give up an unfinished upload, or what a transfer has handed back',
    description:
      'Unlike a cancellation, this deletes the files in its shared folder, which are not archived. Of a pipeline that has ended, it deletes the finished items that were kept for a retry.',
    audience: 'user',
    status: 202,
    response: Operation,
  },
} as const satisfies Contracts;
