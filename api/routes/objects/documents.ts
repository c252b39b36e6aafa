import { addSchema, listSchemas, schemaNamed } from '../../../core/objects/documents/content-schemas.js';
import { checkDocumentName, putDocument } from '../../../core/objects/documents/put-document.js';
import { setDocument } from '../../../core/objects/metadata/annotate.js';
import { listDocuments, readDocument } from '../../../core/objects/metadata/annotations.js';
import type { documentRoutes } from '../../../model/routes/objects/documents.js';
import { readSmallBody } from '../../request.js';
import { editRequestOf, revise, shownState, tagged } from '../../revising.js';
import type { Handlers } from '../../route.js';

export const documentHandlers: Handlers<typeof documentRoutes> = {
  listDocuments: async (call) => listDocuments(call.services.catalog, await shownState(call), call.query),

  getDocument: async (call) =>
    readDocument(call.services.catalog, await shownState(call), checkDocumentName(call.param('name'))),

  putDocument: async (call) => {
    const sent = { name: call.param('name'), schema: call.query.schema, read: () => readSmallBody(call.c) };
    return tagged(call.c, await putDocument(call.services, editRequestOf(call), sent));
  },

  removeDocument: (call) => revise(call, setDocument(checkDocumentName(call.param('name')), null)),

  addSchema: ({ services, principal, body, idToCreate }) => addSchema(services.catalog, principal, body, idToCreate),

  listSchemas: ({ services, query }) => listSchemas(services.catalog, query),

  getSchema: ({ services, param }) => schemaNamed(services.catalog, param('name')),
};
