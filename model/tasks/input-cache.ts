// What a node and the server tell each other so that the node can keep inputs.

import { z } from 'zod';
import { Count, Id, Path, verbatim } from '../../lib/fields.js';
import type { BatchEntry, BatchFile } from '../objects/trees.js';

export const LISTING_MEDIA_TYPE = 'application/x-ndjson';
/** On a listing: how many erasures its object had had before. */
export const ERASURES_HEADER = 'wharf-erasures';
export const FILES_AT_ONCE = 2000;
export const ORIGINS_AT_ONCE = 5000;

/** `source` is the path in the input's tree, where that is not `path`. */
export type ListedFile = BatchFile & { source?: string };
export type ListedReference = { type: 'reference'; path: string; source?: string };
/** A line of an input's listing. */
export type Listed = Exclude<BatchEntry, BatchFile> | ListedFile | ListedReference;

export const WantedFiles = z.strictObject({
  files: z
    .array(z.strictObject({ path: Path.describe('Its name in the batch.'), source: Path.optional() }))
    .max(FILES_AT_ONCE),
});
export type WantedFiles = z.infer<typeof WantedFiles>;

/** An object from which a node has kept files, and how many erasures it had had by then. */
export const Origin = z.strictObject({ object: Id, erasures: Count });
export type Origin = z.infer<typeof Origin>;

export const CacheReport = z.strictObject({
  origins: z.array(Origin).max(ORIGINS_AT_ONCE).default([]).describe('Objects from which it has kept files.'),
  cleared: verbatim(200).optional().describe('The last `removals` after which it has dropped all that was outdated.'),
});
export type CacheReport = z.infer<typeof CacheReport>;

export const CacheAdvice = z.object({
  removals: z.string().describe('Changes with each erasure and purge.'),
  outdated: z.array(Origin).describe('Those of the origins that have been erased from, or purged.'),
  roomWanted: Count.describe("The most bytes that an operation waits for on the server's staging disk."),
  againMs: Count.describe('When to report again.'),
});
export type CacheAdvice = z.infer<typeof CacheAdvice>;
