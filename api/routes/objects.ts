import { z } from 'zod';
import { accessTo } from '../../core/catalog/access.js';
import { describeCopies } from '../../core/catalog/copies.js';
import { describeObject } from '../../core/catalog/describe.js';
import { readableFiles } from '../../core/catalog/file-access.js';
import { listObjects } from '../../core/catalog/object-lists.js';
import { listTree } from '../../core/catalog/trees.js';
import { etagOf } from '../../core/holdings/revise.js';
import { reopenObject } from '../../core/holdings/state.js';
import { DigitalObject, ObjectSummary, type TreeChoice } from '../../core/model/objects.js';
import { Id, Path, verbatim } from '../../core/model/text.js';
import { TreePage } from '../../core/model/trees.js';
import { landingPageUrl } from '../context.js';
import { pageQuery, TreeQuery } from '../request.js';
import { type Call, pageSchema, route } from '../route.js';

export async function presentObject(
  { c, services, principal }: Call,
  reference: string,
  choice: TreeChoice = {},
): Promise<DigitalObject> {
  const object = await describeObject(services.catalog, principal, reference, choice);
  c.header('etag', etagOf(object));
  const copies = object.group
    ? await describeCopies(services.catalog, object.id, services.settings.minCopies)
    : undefined;
  return { ...object, copies, url: landingPageUrl(services, object.id) };
}

const list = route(
  {
    id: 'listObjects',
    method: 'GET',
    path: '/objects',
    summary: 'List the objects that you may read, newest first',
    audience: 'anyone',
    query: pageQuery(100, 1000).extend({
      group: Id.optional().describe('Only those that this group owns, and you have a role on.'),
      unit: verbatim(200).optional().describe('Only those of this unit, given as ORGANISATION/UNIT.'),
      collections: z.stringbool().optional().describe('Only those that have members.'),
    }),
    response: pageSchema(ObjectSummary),
  },
  ({ services, principal, query }) => listObjects(services.catalog, principal, query),
);

const show = route(
  {
    id: 'getObject',
    forReviewers: true,
    method: 'GET',
    path: '/objects/{id}',
    summary: 'Get an object',
    description: 'Without a role on it, you see what is published and nothing else.',
    audience: 'anyone',
    query: TreeQuery,
    response: DigitalObject,
  },
  (call) => presentObject(call, call.param('id'), call.query),
);

const files = route(
  {
    id: 'listFiles',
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
      }),
    response: TreePage,
  },
  async ({ services: { catalog }, principal, query, param }) =>
    listTree(catalog, await readableFiles(catalog, principal, param('id'), query), query),
);

const reopen = route(
  {
    id: 'reopenObject',
    method: 'POST',
    path: '/objects/{id}/reopen',
    summary: 'Let a closed object take new versions',
    description: 'Its snapshots stay as they are.',
    audience: 'user',
    response: DigitalObject,
  },
  async (call) => {
    const { object } = await accessTo(call.services.catalog, call.principal, call.param('id'), 'MANAGER');
    await reopenObject(call.services, object.id, call.principal);
    return presentObject(call, object.id);
  },
);

export const objectRoutes = [list, show, files, reopen];
