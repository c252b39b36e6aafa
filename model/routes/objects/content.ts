import { z } from 'zod';
import { PACKAGE_TYPES } from '../../../lib/packages/formats.js';
import { Glob } from '../../objects/globs.js';
import { type Contracts, TreeQuery } from '../contract.js';

export const ContentQuery = TreeQuery.extend({
  format: z
    .enum(['zip', 'tar', 'bag', 'crate'])
    .default('zip')
    .describe('For a folder. A bag or crate comes in a ZIP.'),
  filter: Glob.optional().describe('For a folder: only the files that match.'),
});

export type ContentQuery = z.output<typeof ContentQuery>;
const common = { method: 'GET', audience: 'anyone', forReviewers: true, query: ContentQuery } as const;

export const contentRoutes = {
  getZip: {
    ...common,
    path: '/objects/{id}/content',
    summary: 'Get a whole tree as a ZIP, tar, bag or crate',
    response: 'application/zip',
    otherTypes: Object.values(PACKAGE_TYPES),
  },
  getContent: {
    ...common,
    path: '/objects/{id}/content/{path}',
    summary: 'Get a file, or a folder as a ZIP, tar, bag or crate',
    description: 'For a file, Range and HEAD work, and the ETag is its SHA-256. A whole file is checked as it is sent.',
    ranges: true,
    response: '*/*',
  },
} as const satisfies Contracts;
