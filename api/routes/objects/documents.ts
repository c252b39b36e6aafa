import { z } from 'zod';
import { checkedDocument } from '../../../core/objects/documents/check.js';
import { addSchema, listSchemas, schemaNamed } from '../../../core/objects/documents/content-schemas.js';
import { setDocument } from '../../../core/objects/metadata/annotate.js';
import { listDocuments, readDocument } from '../../../core/objects/metadata/annotations.js';
import { accessTo } from '../../../core/people/access.js';
import { validated } from '../../../lib/fields.js';
import { DocumentName } from '../../../model/objects/annotations.js';
import type { documentRoutes } from '../../../model/routes/objects/documents.js';
import { readSmallBody } from '../../request.js';
import { revise, shownState } from '../../revising.js';
import type { Call, Handlers } from '../../route.js';

function documentName({ param }: Call): string {
  return validated(z.object({ name: DocumentName }), { name: param('name') }).name;
}

export const documentHandlers: Handlers<typeof documentRoutes> = {
  listDocuments: async (call) => listDocuments(call.services.catalog, await shownState(call), call.query),

  getDocument: async (call) => readDocument(call.services.catalog, await shownState(call), documentName(call)),

  putDocument: async (call) => {
    const { c, services, principal, query, param } = call;
    // A check can be slow, so it comes after the rights and before the object's lock.
    await accessTo(services.catalog, principal, param('id'), 'MEMBER');
    const name = documentName(call);
    const schema = query.schema ? await schemaNamed(services.catalog, query.schema) : undefined;
    return revise(call, setDocument(name, await checkedDocument(name, await readSmallBody(c), schema)));
  },

  removeDocument: (call) => revise(call, setDocument(documentName(call), null)),

  addSchema: ({ services, principal, body, idToCreate }) => addSchema(services.catalog, principal, body, idToCreate),

  listSchemas: ({ services, query }) => listSchemas(services.catalog, query),

  getSchema: ({ services, param }) => schemaNamed(services.catalog, param('name')),
};
