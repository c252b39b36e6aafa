import { z } from 'zod';
import { Count, Name } from '../../../lib/fields.js';
import { Operation } from '../../operations/operations.js';
import { NodeReport, TaskRequest } from '../../tasks/requests.js';
import type { Contracts } from '../contract.js';

const Offset = z.coerce.number().pipe(z.int32().nonnegative()).default(0);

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
    query: z.object({ offset: Offset }),
    response: 'text/plain',
  },
  appendTaskLog: {
    method: 'POST',
    path: '/tasks/{id}/log',
    summary: "For nodes: add to a task's log",
    audience: 'node',
    query: z.object({ job: Name, offset: Offset }),
    body: 'application/octet-stream',
    response: z.object({ stored: Count }),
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
