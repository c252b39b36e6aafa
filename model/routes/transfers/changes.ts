import { z } from 'zod';
import { Count } from '../../../lib/fields.js';
import { EditTreeRequest, RevertRequest, TreeEdits } from '../../objects/changes.js';
import { Operation } from '../../operations/operations.js';
import type { Contracts } from '../contract.js';

const committed = { method: 'POST', audience: 'user', creates: true, status: 202, response: Operation } as const;

export const changeRoutes = {
  editIngest: {
    method: 'POST',
    path: '/ingests/{id}/edits',
    summary: 'Have a deposit remove and move files too',
    description:
      'All paths refer to the object as it was, and what is uploaded is laid over the result. It can be called many times.',
    audience: 'token',
    body: TreeEdits,
    response: z.object({ edits: Count }),
  },
  editTree: {
    ...committed,
    path: '/objects/{id}/edits',
    summary: 'Remove and move files and folders',
    description: 'It makes a version and copies no bytes. All paths refer to the object as it was.',
    body: EditTreeRequest,
  },
  revertObject: {
    ...committed,
    path: '/objects/{id}/revert',
    summary: "Bring back an earlier version's files",
    description: 'It makes a version and copies no bytes. The description stays as it is.',
    body: RevertRequest,
  },
} as const satisfies Contracts;
