import { z } from 'zod';
import { Count, Time } from '../../../lib/fields.js';
import { FileEntry, Totals } from '../../objects/trees.js';
import { Operation } from '../../operations/operations.js';
import { CommitRequest, Digests, IngestRequest } from '../../transfers/requests.js';
import { BATCH_MEDIA_TYPE, DepositedAttributes, DigestQuery, ReceivedEntry } from '../../transfers/transfers.js';
import { type Contracts, pageQuery, pageSchema } from '../contract.js';
import { tusRoutes } from './tus.js';

export const ingestRoutes = {
  startIngest: {
    method: 'POST',
    path: '/ingests',
    summary: 'Start a deposit',
    description: 'Its staging area takes uploads at once. The body is optional.',
    audience: 'token',
    creates: true,
    body: IngestRequest,
    status: 201,
    response: Operation,
  },
  uploadFile: {
    method: 'PUT',
    path: '/ingests/{id}/files/{path}',
    summary: 'Upload one file',
    description:
      'The answer comes once the file is on disk. A later upload to the same path replaces it. Digests in the query, ' +
      'or in Content-Digest or Content-MD5, are checked and kept.',
    audience: 'token',
    query: z.strictObject({
      ...DigestQuery.shape,
      mtime: Time.optional().describe('Like 2026-01-31T12:00:00Z.'),
      executable: z.stringbool().optional().describe('true or false.'),
    }),
    body: 'application/octet-stream',
    status: 201,
    response: FileEntry.pick({ path: true, size: true, sha256: true }),
  },
  uploadBatch: {
    method: 'POST',
    path: '/ingests/{id}/batches',
    summary: 'Upload many files and folders',
    description:
      'For each entry a line of JSON, {"type":"folder","path","mtime"} or ' +
      '{"type":"file","path","size","sha256","mtime","executable","fixity","stored"}, then the bytes, unless "stored" says that ' +
      'the object has them. "fixity" has more digests of those bytes by algorithm, which are checked and kept. ' +
      'A batch is taken whole or not at all.',
    audience: 'token',
    body: BATCH_MEDIA_TYPE,
    response: Totals,
  },
  findStoredDigests: {
    method: 'POST',
    path: '/ingests/{id}/stored',
    summary: 'Ask which bytes the object has already',
    audience: 'token',
    body: Digests,
    response: Digests,
  },
  listReceived: {
    method: 'GET',
    path: '/ingests/{id}/files',
    summary: 'List what has arrived',
    audience: 'token',
    query: pageQuery(1000, 10_000),
    response: pageSchema(ReceivedEntry),
  },
  removeReceived: {
    method: 'DELETE',
    path: '/ingests/{id}/files/{path}',
    summary: 'Take a file or folder out of a deposit again',
    audience: 'token',
    response: z.object({ path: z.string() }),
  },
  depositAttributes: {
    method: 'POST',
    path: '/ingests/{id}/attributes',
    summary: 'Add attributes to a deposit',
    description: 'They are set together with its version. Paths are those after unpacking.',
    audience: 'token',
    body: z.strictObject({ items: z.array(DepositedAttributes) }),
    response: z.object({ items: Count }),
  },
  ...tusRoutes,
  commitIngest: {
    method: 'POST',
    path: '/ingests/{id}/commit',
    summary: 'Commit a deposit',
    description:
      'This seals the staging area. The deposit is archived once the operation is done. The body is optional.',
    audience: 'token',
    body: CommitRequest,
    status: 202,
    response: Operation,
  },
} as const satisfies Contracts;
