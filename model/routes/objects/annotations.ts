import { z } from 'zod';
import { Path } from '../../../lib/fields.js';
import { Edited, FileAttributes, ObjectAttributes, Relation } from '../../objects/annotations.js';
import { AttributesChange } from '../../people/attributes.js';
import { type Contracts, pageQuery, pageSchema, RevisionQuery, TreeQuery } from '../contract.js';
import { documentRoutes } from './documents.js';
import { historyRoutes } from './history.js';

const FileQuery = z.object({
  file: Path.optional().describe('A file or folder, instead of the object.'),
  view: TreeQuery.shape.view,
});

const ONE_RELATION = {
  path: '/objects/{id}/relations/{type}/{target}',
  audience: 'user',
  edits: true,
  response: Edited,
} as const;

export const annotationRoutes = {
  getAttributes: {
    method: 'GET',
    path: '/objects/{id}/attributes',
    summary: 'Get the attributes of an object, or of one of its files',
    audience: 'anyone',
    query: RevisionQuery.extend(FileQuery.shape),
    response: ObjectAttributes,
  },
  editAttributes: {
    method: 'PATCH',
    path: '/objects/{id}/attributes',
    summary: 'Set or remove attributes of an object, or of one of its files',
    audience: 'user',
    edits: true, // A misspelt `file` must not make these the object's own.
    query: FileQuery.strict(),
    body: AttributesChange,
    response: Edited,
  },
  listFileAttributes: {
    method: 'GET',
    path: '/objects/{id}/file-attributes',
    summary: 'List the files and folders that have attributes',
    audience: 'anyone',
    query: pageQuery(100, 1000).extend(TreeQuery.shape),
    response: pageSchema(FileAttributes),
  },
  ...documentRoutes,
  listRelations: {
    method: 'GET',
    path: '/objects/{id}/relations',
    summary: 'List the relations from and to an object',
    description: 'Only those with objects that you may read. `version` and `snapshot` apply to the outgoing ones.',
    audience: 'anyone',
    query: pageQuery(100, 1000).extend(RevisionQuery.shape),
    response: pageSchema(Relation),
  },
  addRelation: {
    ...ONE_RELATION,
    method: 'PUT',
    summary: 'Relate an object to one that you may read',
    description: "`type` is one of DataCite's relation types, such as IsDerivedFrom.",
  },
  removeRelation: { ...ONE_RELATION, method: 'DELETE', summary: 'Remove a relation' },
  ...historyRoutes,
} as const satisfies Contracts;
