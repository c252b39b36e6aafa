import { z } from 'zod';
import { Id } from '../../../lib/fields.js';
import { Study, StudyChange, StudyRequest } from '../../objects/studies.js';
import { type Contracts, pageQuery, pageSchema } from '../contract.js';

export const studyRoutes = {
  addStudy: {
    method: 'POST',
    path: '/studies',
    summary: 'Add a study',
    audience: 'user',
    creates: true,
    body: StudyRequest,
    status: 201,
    response: Study,
  },
  listStudies: {
    method: 'GET',
    path: '/studies',
    summary: 'List the studies of your groups, newest first',
    audience: 'user',
    query: pageQuery(100, 200),
    response: pageSchema(Study),
  },
  getStudy: { method: 'GET', path: '/studies/{id}', summary: 'Get a study', audience: 'user', response: Study },
  editStudy: {
    method: 'PATCH',
    path: '/studies/{id}',
    summary: 'Edit a study',
    description: 'Fields that are left out stay, null clears one, and a list replaces the one before.',
    audience: 'user',
    edits: true,
    body: StudyChange,
    response: Study,
  },
  removeStudy: {
    method: 'DELETE',
    path: '/studies/{id}',
    summary: 'Remove a study that has no investigations',
    audience: 'user',
    edits: true,
    response: z.object({ id: Id }),
  },
} as const satisfies Contracts;
