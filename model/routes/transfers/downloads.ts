import { z } from 'zod';
import { Path } from '../../../lib/fields.js';
import { PACKAGE_TYPES } from '../../../lib/packages/formats.js';
import { Glob } from '../../objects/globs.js';
import { Operation } from '../../operations/operations.js';
import { DownloadRequest } from '../../transfers/requests.js';
import { BATCH_MEDIA_TYPE, PartIndex } from '../../transfers/transfers.js';
import { type Contracts, TreeQuery } from '../contract.js';

export const downloadRoutes = {
  startDownload: {
    forReviewers: true,
    method: 'POST',
    path: '/downloads',
    summary: 'Stage a tree for download',
    description:
      'Once it is READY, fetch its `parts`, then release it. A published snapshot needs no token. ' +
      'A visitor who is refused with `too-many-downloads` can read the tree directly, as a batch.',
    audience: 'anyone',
    onlyReads: true,
    creates: true,
    body: DownloadRequest,
    status: 202,
    response: Operation,
  },
  getDownloadPart: {
    forReviewers: true,
    method: 'GET',
    path: '/downloads/{id}/parts/{number}',
    summary: 'Fetch a part of a download',
    description:
      'Parts count from 1. Each is a batch, as in uploads, but a ZIP or tar is its own only part. Range and HEAD work.',
    audience: 'anyone',
    ranges: true,
    response: BATCH_MEDIA_TYPE,
    otherTypes: Object.values(PACKAGE_TYPES),
  },
  getDownloadIndex: {
    forReviewers: true,
    method: 'GET',
    path: '/downloads/{id}/parts/{number}/index',
    summary: 'List what a part holds',
    description: 'With it, a client can skip the parts that it has, and resume within a large file.',
    audience: 'anyone',
    response: PartIndex,
  },
  releaseDownload: {
    method: 'POST',
    path: '/downloads/{id}/release',
    summary: 'Free a download before it expires',
    audience: 'anyone',
    onlyReads: true,
    status: 202,
    response: Operation,
  },
  getBatch: {
    forReviewers: true,
    method: 'GET',
    path: '/objects/{id}/batch',
    summary: 'Read a tree as one batch, without staging it',
    description:
      'A file of 8 MiB or more is only named, with `"stored": true`: fetch it by its `source` from the content route. ' +
      'The headers Wharf-Files and Wharf-Bytes give the totals, without the own files of a bag or crate.',
    audience: 'anyone',
    query: TreeQuery.extend({
      folder: Path.optional().describe('Only what lies below it.'),
      filter: Glob.optional(),
      format: z.enum(['dir', 'bag', 'crate']).optional().describe('By default dir.'),
      skip: z
        .string()
        .regex(/^\d{1,9}$/, 'must be a whole number')
        .transform(Number)
        .optional()
        .describe('Leave out this many entries, to go on after a break.'),
    }),
    response: BATCH_MEDIA_TYPE,
  },
} as const satisfies Contracts;
