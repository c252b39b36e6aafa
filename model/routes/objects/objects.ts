import { z } from 'zod';
import { Id, Path, verbatim } from '../../../lib/fields.js';
import { DigitalObject, ObjectSummary } from '../../objects/objects.js';
import { TreePage } from '../../objects/trees.js';
import { type Contracts, pageQuery, pageSchema, TreeQuery } from '../contract.js';

export const objectRoutes = {
  listObjects: {
    method: 'GET',
    path: '/objects',
    summary: 'List the objects that you may read, newest first',
    audience: 'anyone',
    query: pageQuery(100, 1000).extend({
      group: Id.optional().describe('Only those that this group owns, and you have a role on.'),
      unit: verbatim(200).optional().describe('Only those of this unit, given as ORGANISATION/UNIT.'),
      collections: z.stringbool().optional().describe('Only those that have members.'),
      intermediate: z.stringbool().optional().describe("Also pipelines' intermediate results."),
    }),
    response: pageSchema(ObjectSummary),
  },
  getObject: {
    forReviewers: true,
    method: 'GET',
    path: '/objects/{id}',
    summary: 'Get an object',
    description: 'Without a role on it, you see what is published and nothing else.',
    audience: 'anyone',
    query: TreeQuery,
    response: DigitalObject,
  },
  listFiles: {
    forReviewers: true,
    method: 'GET',
    path: '/objects/{id}/files',
    summary: 'List the files and folders of a tree',
    description:
      'Pass the `version` of the first page with each `cursor`, so that a new version cannot come between pages.',
    audience: 'anyone',
    query: pageQuery(1000, 10_000)
      .strict()
      .extend({
        ...TreeQuery.shape,
        folder: Path.optional().describe('Only what lies below it.'),
        path: Path.optional().describe('Only this one file or folder, if it is there.'),
      }),
    response: TreePage,
  },
  reopenObject: {
    method: 'POST',
    path: '/objects/{id}/reopen',
    summary: 'Let a closed object take new versions',
    description: 'Its snapshots stay as they are.',
    audience: 'user',
    response: DigitalObject,
  },
} as const satisfies Contracts;
