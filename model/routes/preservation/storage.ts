import { z } from 'zod';
import { verbatim } from '../../../lib/fields.js';
import { Operation } from '../../operations/operations.js';
import { FlaggedObject, Problem, StorageStatus, VerificationRequest } from '../../storage/storage.js';
import { type Contracts, pageQuery, pageSchema } from '../contract.js';

export const storageRoutes = {
  startVerification: {
    method: 'POST',
    path: '/verifications',
    summary: 'Re-read every copy, and repair what can be',
    description:
      'For one object it takes MANAGER. The body is optional. It succeeds whatever it finds: see its `checked` and `problems`.',
    audience: 'user',
    creates: true,
    body: VerificationRequest,
    status: 202,
    response: Operation,
  },
  listProblems: {
    method: 'GET',
    path: '/verifications/{id}/problems',
    summary: 'List all that a verification has found',
    audience: 'user',
    query: pageQuery(1000, 10_000),
    response: pageSchema(Problem),
  },
  getStorage: {
    method: 'GET',
    path: '/storage',
    summary: 'Get the state of the online roots and the replicas',
    audience: 'administrator',
    response: StorageStatus,
  },
  listFlagged: {
    method: 'GET',
    path: '/storage/flagged',
    summary: 'List the objects that have too few good copies',
    audience: 'administrator',
    query: pageQuery(100, 1000),
    response: pageSchema(FlaggedObject),
  },
  initialiseStore: {
    method: 'POST',
    path: '/storage/initialise',
    summary: "Say that a store's disk has been replaced by an empty one",
    description: 'It does nothing to a store that has a storage root.',
    audience: 'administrator',
    body: z.strictObject({ store: verbatim(4000).describe("Its address, or `online` for the home's archive.") }),
    response: StorageStatus,
  },
} as const satisfies Contracts;
