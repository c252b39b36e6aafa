import { Operation } from '../../operations/operations.js';
import { ErasurePreview, ErasureRequest } from '../../storage/erasures.js';
import type { Contracts } from '../contract.js';

export const erasureRoutes = {
  previewErasure: {
    method: 'POST',
    path: '/objects/{id}/erasure-preview',
    summary: 'Ask what an erasure would destroy, and what it would leave',
    description: 'It takes MANAGER, and changes nothing. The body is optional.',
    audience: 'user',
    onlyReads: true,
    body: ErasureRequest.partial({ reason: true }),
    response: ErasurePreview,
  },
  startErasure: {
    method: 'POST',
    path: '/objects/{id}/erasures',
    summary: 'Destroy files in every version and copy, or the whole object',
    description: 'It cannot be undone. It takes MANAGER, and for what has been published an administrator.',
    audience: 'user',
    creates: true,
    body: ErasureRequest,
    status: 202,
    response: Operation,
  },
} as const satisfies Contracts;
