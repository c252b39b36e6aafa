import { ViewRequest } from '../../objects/views.js';
import { Operation } from '../../operations/operations.js';
import type { Contracts } from '../contract.js';

const common = { audience: 'user', creates: true, status: 202, response: Operation } as const;

export const viewRoutes = {
  addView: {
    ...common,
    method: 'POST',
    path: '/objects/{id}/views',
    summary: 'Make a view from files that the object has',
    description: 'It makes a version and copies no bytes. It replaces a view of the same name.',
    body: ViewRequest,
  },
  removeView: {
    ...common,
    method: 'DELETE',
    path: '/objects/{id}/views/{name}',
    summary: 'Make a version without a view',
  },
} as const satisfies Contracts;
