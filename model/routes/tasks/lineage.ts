import { z } from 'zod';
import { Id } from '../../../lib/fields.js';
import { TreeChoice } from '../../objects/objects.js';
import { FileComparison, Lineage, StaleResult } from '../../tasks/lineage.js';
import { Submission } from '../../tasks/pipelines.js';
import { Ordering } from '../../tasks/requests.js';
import { type Contracts, pageQuery, pageSchema, TreeQuery } from '../contract.js';

export const lineageRoutes = {
  getLineage: {
    method: 'GET',
    path: '/objects/{id}/lineage',
    summary: 'Walk the tasks that led to an object, and those that it led to',
    description: 'What you may not read is left out.',
    audience: 'anyone',
    query: TreeQuery,
    response: Lineage,
  },
  listStale: {
    method: 'GET',
    path: '/stale-results',
    summary: 'List the results whose inputs have changed since',
    description: 'A page covers `limit` results, stale or not, so it may be empty and still have a next.',
    audience: 'user',
    query: pageQuery(200, 1000),
    response: pageSchema(StaleResult),
  },
  startReproduction: {
    method: 'POST',
    path: '/reproductions',
    summary: 'Run the recorded chain of a result again',
    description:
      "Nothing is reused. Each step is named after the result that it makes again, and the last is the object's own.",
    audience: 'user',
    creates: true,
    body: z.strictObject({ object: Id, ...TreeChoice.shape, group: Ordering.group }),
    status: 202,
    response: Submission,
  },
  compareReproduction: {
    method: 'GET',
    path: '/tasks/{id}/comparison',
    summary: "Compare a reproduction's files with the recorded ones",
    audience: 'user',
    query: pageQuery(1000, 10_000),
    response: pageSchema(FileComparison),
  },
} as const satisfies Contracts;
