// What the pages need and the public routes do not give, or only at a higher cost. These routes are called
// within the process, and are neither served nor documented.

import { z } from 'zod';
import { Ordinal, Path, verbatim } from '../../lib/fields.js';
import type { Metadata } from '../objects/metadata.js';
import type { ObjectSummary, Snapshot } from '../objects/objects.js';
import type { Totals } from '../objects/trees.js';
import type { Unit } from '../people/users.js';
import type { CollectionMember } from '../publishing/publications.js';
import type { ObjectFacts, PreviewedFile, ShownEntry, SignpostLink } from '../publishing/shown-object.js';
import type { Usage } from '../publishing/usage/samples.js';
import type { Lineage } from '../tasks/lineage.js';
import { type Contracts, TreeQuery } from './contract.js';

export const LandingQuery = TreeQuery.extend({
  folder: Path.optional(),
  from: verbatim(255).optional(),
  cursor: z.string().optional(),
}).strip();
export type LandingQuery = z.output<typeof LandingQuery>;

export const FileQuery = TreeQuery.extend({ path: Path, as: z.literal('text').optional() }).strip();
export type FileQuery = z.output<typeof FileQuery>;

export const PathsQuery = z.object({ view: TreeQuery.shape.view, paths: z.array(verbatim(5000)).max(1000) });
export type PathsQuery = z.output<typeof PathsQuery>;

export interface ExistingPaths {
  title: string;
  version: number;
  entries: { path: string; isFolder: boolean; size: number | null; sha256: string | null; executable: boolean }[];
  /** Where only names at the top were asked for: some files in folders that are called like a new one. */
  namesakes: string[];
  /** How many the object has had, and the names that they took among the paths that it has not. */
  erasures: number;
  erased: string[];
}

/** `base` is the version in which the user saw them. A page of a folder has no more to choose from. */
const SelectionQuery = z.object({
  view: TreeQuery.shape.view,
  folder: Path.optional(),
  names: z.array(Path).max(100),
  base: Ordinal.optional(),
});
export type SelectionQuery = z.output<typeof SelectionQuery>;

export interface Selection {
  version: number;
  items: (Totals & { path: string; isFolder: boolean; isChanged: boolean })[];
  /** The paths that the newest version does not have. */
  gone: string[];
}

export interface Overview {
  kind: 'overview';
  facts: ObjectFacts;
  members: CollectionMember[];
  links: SignpostLink[];
  /** In the terms of schema.org. */
  description: object;
  /** This version has no such folder. */
  isMissing: boolean;
  entries?: { items: ShownEntry[]; next: string | null };
  readme?: PreviewedFile;
  /** Set where there are files that the reader may read. */
  usage?: Usage;
  lineage?: Lineage;
}

export type Tombstone = { kind: 'tombstone'; metadata: Metadata; snapshot: Snapshot };
export type Landing = Overview | Tombstone | { kind: 'nothing-public' };
export type FilePreview = PreviewedFile & { facts: ObjectFacts; usage: Usage };
export type RecentPublication = Pick<ObjectSummary, 'id' | 'inputs'> & {
  snapshot: number;
  metadata: Metadata;
  publishedAt: string;
};
/** Only administrators learn where a store is. */
export type CopyState = { store?: string; state?: 'good' | 'lagging' | 'damaged' };

/** Below it, a route takes the page's visitor as its principal, whatever they have come with. */
export const PAGES_ROOT = '/pages/';
const READING = { method: 'GET', audience: 'anyone' } as const;
const ASKING = { method: 'POST', audience: 'user', onlyReads: true } as const;
const NOTING = { path: '/pages/submissions/{digest}', audience: 'user', onlyReads: true } as const;
const Submission = z.object({ answer: z.string().optional() });

export const pageRoutes = {
  showObject: {
    ...READING,
    path: '/pages/objects/{id}',
    summary: 'Get what all pages of an object show',
    response: z.custom<ObjectFacts>(),
  },
  showLanding: {
    ...READING,
    path: '/pages/objects/{id}/landing',
    summary: "Get what an object's landing page shows",
    query: LandingQuery,
    response: z.custom<Landing>(),
  },
  showPreview: {
    ...READING,
    path: '/pages/objects/{id}/preview',
    summary: 'Get a file, with its beginning',
    query: FileQuery,
    response: z.custom<FilePreview>(),
  },
  findExisting: {
    ...ASKING,
    path: '/pages/objects/{id}/existing',
    summary: 'Ask which of some paths the newest version has',
    body: PathsQuery,
    response: z.custom<ExistingPaths>(),
  },
  showSelection: {
    ...ASKING,
    path: '/pages/objects/{id}/selection',
    summary: 'Get what some files and folders hold, and whether they have changed',
    body: SelectionQuery,
    response: z.custom<Selection>(),
  },
  showFolders: {
    ...READING,
    path: '/pages/objects/{id}/folders',
    summary: 'List the first folders in a folder of the newest version',
    query: z.object({ view: TreeQuery.shape.view, folder: Path.optional() }),
    response: z.custom<string[]>(),
  },
  showCopies: {
    ...READING,
    path: '/pages/objects/{id}/copies',
    summary: "Get the state of each of an object's copies",
    response: z.custom<CopyState[]>(),
  },
  showRecentPublications: {
    ...READING,
    path: '/pages/publications',
    summary: 'List the newest publications',
    query: z.object({ limit: z.coerce.number() }),
    response: z.custom<RecentPublication[]>(),
  },
  showUnits: {
    ...READING,
    path: '/pages/units',
    summary: 'List the units that you can browse',
    query: z.object({ address: z.string().optional() }),
    response: z.custom<Pick<Unit, 'address' | 'title'>[]>(),
  },
  showEndOfLog: {
    ...READING,
    path: '/pages/tasks/{id}/log',
    summary: "Get the last bytes of a task's log, and its whole length",
    query: z.object({ bytes: z.coerce.number() }),
    response: z.custom<{ text: string; length: number; isCut: boolean }>(),
  },
  showStaging: {
    ...READING,
    path: '/pages/staging',
    summary: 'Get the room on the staging disk, and where its folders are offered',
    audience: 'administrator',
    response: z.custom<{ free: number; total: number; sharedFolder?: string; dropFolder: string }>(),
  },
  beginSubmission: {
    ...NOTING,
    method: 'POST',
    summary: 'Wait for an equal sending of a form, and get its answer if it has just succeeded',
    response: Submission,
  },
  endSubmission: {
    ...NOTING,
    method: 'PUT',
    summary: "Keep a form's answer for its double",
    body: Submission,
    response: Submission,
  },
} as const satisfies Contracts;
