import { z } from 'zod';
import { DiffPage, HistoryItem, Revision } from '../../objects/history.js';
import { type Contracts, pageQuery, pageSchema, TreeQuery } from '../contract.js';

export const historyRoutes = {
  listRevisions: {
    method: 'GET',
    path: '/objects/{id}/revisions',
    summary: "List the edits of an object's metadata, newest first",
    audience: 'user',
    query: pageQuery(20, 100),
    response: pageSchema(Revision),
  },
  listHistory: {
    method: 'GET',
    path: '/objects/{id}/history',
    summary: 'Tell what each version changed, newest first',
    audience: 'anyone',
    query: pageQuery(20, 100),
    response: pageSchema(HistoryItem),
  },
  diffVersions: {
    method: 'GET',
    path: '/objects/{id}/diff',
    summary: 'List what changed between two versions, in metadata and files',
    audience: 'anyone',
    query: pageQuery(1000, 1000).extend({
      from: z.coerce
        .number()
        .pipe(z.int32().nonnegative())
        .optional()
        .describe('By default the last version before `to` that you may read. 0 compares with nothing.'),
      to: TreeQuery.shape.version,
      fromSnapshot: TreeQuery.shape.snapshot.describe('Instead of `from`.'),
      toSnapshot: TreeQuery.shape.snapshot.describe('Instead of `to`.'),
      view: TreeQuery.shape.view,
    }),
    response: DiffPage,
  },
} as const satisfies Contracts;
