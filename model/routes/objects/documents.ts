import { z } from 'zod';
import { Name } from '../../../lib/fields.js';
import { ContentDocument, DocumentSummary, Edited } from '../../objects/annotations.js';
import { ContentSchema, SchemaRequest, SchemaSummary } from '../../objects/schemas.js';
import { type Contracts, pageQuery, pageSchema, RevisionQuery } from '../contract.js';

export const documentRoutes = {
  listDocuments: {
    method: 'GET',
    path: '/objects/{id}/documents',
    summary: "List an object's content metadata documents",
    audience: 'anyone',
    query: pageQuery(100, 100).extend(RevisionQuery.shape),
    response: pageSchema(DocumentSummary),
  },
  getDocument: {
    method: 'GET',
    path: '/objects/{id}/documents/{name}',
    summary: 'Get a document',
    audience: 'anyone',
    query: RevisionQuery,
    response: ContentDocument,
  },
  putDocument: {
    method: 'PUT',
    path: '/objects/{id}/documents/{name}',
    summary: 'Add or replace a document',
    description: 'The body is the JSON or XML itself.',
    audience: 'user',
    edits: true,
    query: z.object({ schema: Name.optional().describe('The registered schema that it must be valid in.') }),
    body: 'application/octet-stream',
    response: Edited,
  },
  removeDocument: {
    method: 'DELETE',
    path: '/objects/{id}/documents/{name}',
    summary: 'Remove a document',
    audience: 'user',
    edits: true,
    response: Edited,
  },
  addSchema: {
    method: 'POST',
    path: '/schemas',
    summary: 'Register a JSON Schema or an XSD',
    description: 'It never changes, and every user may read it. Nothing is fetched: send every file that it refers to.',
    audience: 'user',
    creates: true,
    body: SchemaRequest,
    status: 201,
    response: SchemaSummary,
  },
  listSchemas: {
    method: 'GET',
    path: '/schemas',
    summary: 'List the registered schemas, newest first',
    audience: 'user',
    query: pageQuery(100, 1000),
    response: pageSchema(SchemaSummary),
  },
  getSchema: {
    method: 'GET',
    path: '/schemas/{name}',
    summary: 'Get a schema with its files',
    audience: 'user',
    response: ContentSchema,
  },
} as const satisfies Contracts;
