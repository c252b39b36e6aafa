import { z } from 'zod';
import { accessTo } from '../../core/catalog/access.js';
import { listDocuments, readDocument } from '../../core/catalog/annotations.js';
import { transaction } from '../../core/catalog/connection.js';
import { addSchema, listSchemas, schemaNamed } from '../../core/catalog/content-schemas.js';
import { asUtf8Text, mediaTypeOfDocument } from '../../core/formats/document-text.js';
import { setDocument } from '../../core/holdings/annotate.js';
import { DocumentName } from '../../core/model/annotations.js';
import { WharfError } from '../../core/model/errors.js';
import { atLeast } from '../../core/model/roles.js';
import type { documentRoutes } from '../../core/model/routes/documents.js';
import { validated } from '../../core/model/text.js';
import { runCheck } from '../../core/schemas/check.js';
import { checkedDocument } from '../../core/schemas/checked-document.js';
import { readSmallBody } from '../request.js';
import { revise, shownState } from '../revising.js';
import type { Call, Handlers } from '../route.js';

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

  addSchema: async ({ services, principal, body, idToCreate }) => {
    if (!atLeast(principal.maxRole, 'MEMBER'))
      throw new WharfError('forbidden', 'Registering a schema takes a maximum role of at least MEMBER.');
    const files = body.files.map(({ path, text }) => ({ path, text: asUtf8Text(text) }));
    const mediaType = mediaTypeOfDocument(files[0]?.text ?? '');
    await runCheck({ mediaType, files }, `The schema ${body.name} cannot be used`);
    const schema = { ...body, files, mediaType, id: await idToCreate() };
    return transaction(services.catalog, (tx) => addSchema(tx, principal, schema));
  },

  listSchemas: ({ services, query }) => listSchemas(services.catalog, query),

  getSchema: ({ services, param }) => schemaNamed(services.catalog, param('name')),
};
