import { z } from 'zod';
import { Count, Name } from '../../../lib/fields.js';
import { PACKAGE_TYPES } from '../../../lib/packages/formats.js';
import { Operation } from '../../operations/operations.js';
import { PARTIAL_OUTPUT_FORMATS } from '../../operations/partial-output.js';
import { NodeReport, TaskRequest } from '../../tasks/requests.js';
import { BATCH_MEDIA_TYPE } from '../../transfers/transfers.js';
import { type Contracts, Whole } from '../contract.js';

const Offset = Whole.default(0);
const Amount = z.coerce.number().pipe(z.int().nonnegative());

export const taskRoutes = {
  startTask: {
    method: 'POST',
    path: '/tasks',
    summary: 'Run an app on objects',
    description: "The inputs' versions are fixed now. When the task is done, its `object` is the output.",
    audience: 'user',
    creates: true,
    body: TaskRequest,
    status: 202,
    response: Operation,
  },
  readTaskLog: {
    method: 'GET',
    path: '/tasks/{id}/log',
    summary: "Read a task's log",
    description:
      'The stdout and stderr of run.sh from a byte offset on. Ask again after what you got, until the answer is empty.',
    audience: 'user',
    query: z.object({
      offset: Offset,
      last: z.coerce
        .number()
        .int()
        .min(1)
        .max(1024 * 1024)
        .optional()
        .describe('Instead, at most so many bytes of its end.'),
    }),
    response: 'text/plain',
  },
  appendTaskLog: {
    method: 'POST',
    path: '/tasks/{id}/log',
    summary: "For nodes: add to a task's log",
    audience: 'node',
    query: z.object({
      job: Name,
      offset: Offset,
      shortened: z.stringbool().default(false).describe('The node itself leaves out the middle of a long log.'),
    }),
    body: 'application/octet-stream',
    response: z.object({ stored: Count }),
  },
  getPartialOutput: {
    method: 'GET',
    path: '/tasks/{id}/partial-output',
    summary: 'Get what a failed task had written',
    description: "For its owner, while they may read its inputs. The task's `partialOutput` says whether there is any.",
    audience: 'user',
    query: z.object({ format: z.enum(PARTIAL_OUTPUT_FORMATS).default('zip') }),
    response: PACKAGE_TYPES.zip,
    otherTypes: [PACKAGE_TYPES.tar, BATCH_MEDIA_TYPE],
  },
  sendPartialOutput: {
    method: 'PUT',
    path: '/tasks/{id}/partial-output',
    summary: 'For nodes: send what a failed run has written',
    description: 'An empty batch first, to learn how much room there is.',
    audience: 'node',
    query: z.object({
      attempt: Whole,
      item: Whole.optional(),
      files: Amount.optional().describe('How many there are in all, if that is known.'),
      bytes: Amount.optional(),
    }),
    body: BATCH_MEDIA_TYPE,
    response: z.object({ room: Count }),
  },
  reportTask: {
    method: 'POST',
    path: '/tasks/{id}/report',
    summary: 'For nodes: report on a task',
    audience: 'node',
    body: NodeReport,
    response: Operation,
  },
} as const satisfies Contracts;
