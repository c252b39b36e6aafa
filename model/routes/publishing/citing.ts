import { z } from 'zod';
import { CITATION_TYPES, JSON_LD, LINKSET_TYPE, PidRecord } from '../../publishing/publications.js';
import { type Contracts, RevisionQuery, TreeQuery } from '../contract.js';

const READING = { method: 'GET', audience: 'anyone', forReviewers: true } as const;

export const citingRoutes = {
  getCitation: {
    ...READING,
    path: '/objects/{id}/citation',
    summary: 'Get a citation',
    query: RevisionQuery.extend({ format: z.enum(['text', 'bibtex', 'ris', 'csl']).default('text') }),
    response: 'text/plain',
    otherTypes: Object.values(CITATION_TYPES),
  },
  getChecksums: {
    ...READING,
    path: '/objects/{id}/checksums',
    summary: "Get a tree's sha256sum list, sorted by path",
    description: "For a snapshot, this text's SHA-256 is in the PID's record.",
    query: TreeQuery,
    response: 'text/plain',
  },
  getLinkSet: {
    ...READING,
    path: '/objects/{id}/linkset',
    summary: 'Get the Signposting link set, with every file',
    query: TreeQuery,
    response: LINKSET_TYPE,
  },
  getCroissant: {
    ...READING,
    path: '/objects/{id}/croissant',
    summary: 'Get a description in Croissant 1.0, with files and the columns of tables',
    description: 'Beyond 1,000 files, the rest are described as file sets in a ZIP.',
    query: TreeQuery,
    response: JSON_LD,
  },
  getPidRecord: {
    method: 'GET',
    path: '/pids/{path}',
    summary: "Get a PID's record",
    audience: 'anyone',
    response: PidRecord,
  },
} as const satisfies Contracts;
