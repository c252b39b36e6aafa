import { describeObject } from '../../../core/objects/describe.js';
import { readableFiles } from '../../../core/objects/files/file-access.js';
import { listTree } from '../../../core/objects/files/trees.js';
import { listObjects } from '../../../core/objects/lists.js';
import { reopenObject } from '../../../core/objects/state.js';
import { describeCopies } from '../../../core/storage/copies.js';
import type { DigitalObject, TreeChoice } from '../../../model/objects/objects.js';
import type { objectRoutes } from '../../../model/routes/objects/objects.js';
import { tagged } from '../../revising.js';
import type { Call, Handlers } from '../../route.js';

export async function presentObject(
  { c, services, principal }: Call,
  reference: string,
  choice: TreeChoice = {},
): Promise<DigitalObject> {
  const { url, ...object } = tagged(c, await describeObject(services, principal, reference, choice));
  const copies = object.group
    ? await describeCopies(services.catalog, object.id, services.settings.minCopies)
    : undefined;
  return { ...object, copies, url };
}

export const objectHandlers: Handlers<typeof objectRoutes> = {
  listObjects: ({ services, principal, query }) => listObjects(services.catalog, principal, query),

  getObject: (call) => presentObject(call, call.param('id'), call.query),

  listFiles: async ({ services: { catalog }, principal, query, param }) =>
    listTree(catalog, await readableFiles(catalog, principal, param('id'), query), query),

  reopenObject: async (call) =>
    presentObject(call, await reopenObject(call.services, call.principal, call.param('id'))),
};
