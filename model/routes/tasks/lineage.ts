import { z } from 'zod';
import { Id, verbatim } from '../../../lib/fields.js';
import { MadeFolder, TreeChoice } from '../../objects/objects.js';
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
  listMadeFolders: {
    method: 'GET',
    path: '/objects/{id}/items',
    summary: 'List which item made which folder of a result',
    audience: 'anyone',
    query: TreeQuery.extend(pageQuery(1000, 10_000).shape),
    response: pageSchema(MadeFolder),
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
    body: z.strictObject({
      object: Id,
      ...TreeChoice.shape,
      group: Ordering.group,
      items: z
        .array(verbatim(5000).min(1))
        .min(1)
        .max(100)
        .optional()
        .describe('Run only these items of the last step, on its recorded inputs.'),
    }),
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
