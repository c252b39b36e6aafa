import { z } from 'zod';
import { MetadataPatch } from '../../objects/metadata.js';
import { DigitalObject } from '../../objects/objects.js';
import { type Contracts, TreeQuery } from '../contract.js';

export const metadataRoutes = {
  editMetadata: {
    method: 'PATCH',
    path: '/objects/{id}',
    summary: "Edit an object's descriptive metadata",
    description:
      'Each field that you give is replaced whole, and null removes it. A change makes a revision, not a version.',
    audience: 'user',
    edits: true,
    body: MetadataPatch,
    response: DigitalObject,
  },
  importDataCite: {
    method: 'PUT',
    path: '/objects/{id}/datacite',
    summary: "Replace an object's descriptive metadata with a DataCite record",
    description: 'The body is DataCite XML or DataCite JSON, and is recognised by its content.',
    audience: 'user',
    edits: true,
    body: 'application/xml',
    response: DigitalObject,
  },
  exportDataCite: {
    method: 'GET',
    path: '/objects/{id}/datacite',
    summary: "Get an object's descriptive metadata as a DataCite 4.7 record",
    description:
      'Mandatory properties that the metadata leaves open are filled in, so that the record is always valid.',
    audience: 'anyone',
    query: TreeQuery.omit({ view: true }).extend({
      format: z.enum(['xml', 'json']).optional().describe('By default as the Accept header asks, or else XML.'),
    }),
    response: 'application/xml',
    otherTypes: ['application/json'],
  },
} as const satisfies Contracts;
