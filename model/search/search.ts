import { z } from 'zod';
import { Count, Id, Ordinal, Time, verbatim } from '../../lib/fields.js';
import { ShownInputs } from '../objects/objects.js';

/** Where words are found, and how much a match there counts. */
export const SOURCE_WEIGHTS = {
  title: 16,
  metadata: 6,
  attribute: 4,
  'file-name': 3,
  'file-attribute': 2,
  document: 2,
  text: 1,
} as const;
export type SourceKind = keyof typeof SOURCE_WEIGHTS;
const SourceKind = z.enum(Object.keys(SOURCE_WEIGHTS) as SourceKind[]);

/** Texts are extracted in these queues side by side, so that slow ones do not hold up quick ones. */
export const LANES = ['small', 'large', 'pdf'] as const;
export type Lane = (typeof LANES)[number];

export const FACETS = ['group', 'creator', 'year', 'mediaType', 'keyword', 'published'] as const;
export type Facet = (typeof FACETS)[number];

export const SearchWords = verbatim(2000);
export const FacetFilter = z.array(verbatim(1000)).max(100);

/** A hit has one of the values of each facet that is given. */
export type SearchRequest = { q?: string; cursor?: string; limit?: number } & { [Name in Facet]?: string[] };

export const Snippet = z
  .object({
    source: SourceKind,
    name: z.string().optional().describe("The file's path, or the document's name."),
    text: z.string().describe('Plain text, not HTML.'),
    matches: z
      .array(z.object({ start: Count, end: Count }))
      .describe('Offsets into `text`, in UTF-16 code units; `end` is exclusive.'),
  })
  .meta({ id: 'Snippet' });
export type Snippet = z.infer<typeof Snippet>;

export const Hit = z
  .object({
    id: Id,
    title: z.string(),
    version: Ordinal,
    createdAt: Time,
    inputs: ShownInputs,
    score: Count,
    snippets: z.array(Snippet),
  })
  .meta({ id: 'Hit' });
export type Hit = z.infer<typeof Hit>;

const Next = z.string().nullable().describe('Pass as `cursor` for the next page.');

export const SearchResult = z
  .object({
    items: z.array(Hit),
    next: Next,
    total: Count,
    facets: z
      .record(z.enum(FACETS), z.array(z.object({ value: z.string(), count: Count })))
      .describe('The commonest values among all hits.'),
    pending: Count.describe('How many of the objects that you may read are still being indexed.'),
  })
  .meta({ id: 'SearchResult' });
export type SearchResult = z.infer<typeof SearchResult>;

export const Indexing = z
  .object({
    pending: z.boolean(),
    items: z
      .array(z.object({ source: SourceKind, name: z.string(), problem: z.string() }))
      .describe('Files and documents whose text is missing from the index, wholly or in part.'),
    next: Next,
  })
  .meta({ id: 'Indexing' });
export type Indexing = z.infer<typeof Indexing>;
