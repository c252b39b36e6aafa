import { z } from 'zod';
import { Operation } from '../../operations/operations.js';
import { DropRequest } from '../../transfers/requests.js';
import { ACCESS_POINTS } from '../../transfers/transfers.js';
import type { Contracts } from '../contract.js';

export const accessPointRoutes = {
  listAccessPoints: {
    method: 'GET',
    path: '/access-points',
    summary: 'List the ways in and out that this server offers',
    audience: 'user',
    response: z.object({ accessPoints: z.array(z.enum(['http', ...ACCESS_POINTS])) }),
  },
  ingestDrop: {
    method: 'POST',
    path: '/groups/{group}/drops',
    summary: "Move something from a group's incoming/ folder to ready/, and ingest it",
    audience: 'user',
    creates: true,
    body: DropRequest,
    status: 202,
    response: Operation,
  },
} as const satisfies Contracts;
