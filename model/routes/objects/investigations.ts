import { z } from 'zod';
import { Id } from '../../../lib/fields.js';
import { Edited } from '../../objects/annotations.js';
import { ObjectSummary } from '../../objects/objects.js';
import { Investigation, InvestigationChange, InvestigationRequest, Placement } from '../../objects/studies.js';
import { type Contracts, pageQuery, pageSchema } from '../contract.js';

export const investigationRoutes = {
  addInvestigation: {
    method: 'POST',
    path: '/investigations',
    summary: 'Add an investigation to a study',
    audience: 'user',
    creates: true,
    body: InvestigationRequest,
    status: 201,
    response: Investigation,
  },
  listInvestigations: {
    method: 'GET',
    path: '/investigations',
    summary: 'List the investigations that you may read, newest first',
    audience: 'user',
    query: pageQuery(100, 200).extend({ study: Id.optional().describe('Only those of this study.') }),
    response: pageSchema(Investigation),
  },
  getInvestigation: {
    method: 'GET',
    path: '/investigations/{id}',
    summary: 'Get an investigation',
    audience: 'user',
    response: Investigation,
  },
  editInvestigation: {
    method: 'PATCH',
    path: '/investigations/{id}',
    summary: 'Edit an investigation',
    description: 'An object that lacks a newly required schema stays in it, but cannot be published until it has one.',
    audience: 'user',
    edits: true,
    body: InvestigationChange,
    response: Investigation,
  },
  removeInvestigation: {
    method: 'DELETE',
    path: '/investigations/{id}',
    summary: 'Remove an investigation that has no objects',
    audience: 'user',
    edits: true,
    response: z.object({ id: Id }),
  },
  listPlacedObjects: {
    method: 'GET',
    path: '/investigations/{id}/objects',
    summary: 'List the objects of an investigation that you may read',
    audience: 'user',
    query: pageQuery(100, 1000),
    response: pageSchema(ObjectSummary),
  },
  getPlacement: {
    method: 'GET',
    path: '/objects/{id}/investigation',
    summary: 'Get the id of the investigation that an object is in',
    audience: 'user',
    response: Placement,
  },
  placeObject: {
    method: 'PUT',
    path: '/objects/{id}/investigation',
    summary: 'Place an object in an investigation, or with null take it out',
    description: 'It takes MEMBER on the object and on the study, and a document in each required schema.',
    audience: 'user',
    edits: true,
    body: Placement,
    response: Edited,
  },
} as const satisfies Contracts;
