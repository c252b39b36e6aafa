import { Id } from '../../../lib/fields.js';
import { ImportedObject, ImportedVersion } from '../../objects/imports.js';
import { type Contracts, pageQuery, pageSchema } from '../contract.js';

export const importRoutes = {
  listImported: {
    method: 'GET',
    path: '/imports',
    summary: "Find the objects that another system's OCFL object was imported as",
    audience: 'user',
    query: pageQuery(100, 1000).extend({
      id: ImportedVersion.shape.id,
      group: Id.optional().describe('A group in which you may deposit. By default your personal group.'),
    }),
    response: pageSchema(ImportedObject),
  },
} as const satisfies Contracts;
