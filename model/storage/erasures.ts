import { z } from 'zod';
import { Count, Id, Ordinal, Path, prose, Time } from '../../lib/fields.js';

/** How many of each kind of thing an answer names. The rest are only counted. */
export const NAMED_IN_ERASURE = 1000;

export const ErasureRequest = z.strictObject({
  paths: z
    .array(Path)
    .min(1, 'must name a path. Leave it out to erase the whole object')
    .max(1000)
    .optional()
    .describe('Files and folders, of any version and view. Without it, the whole object.'),
  identical: z
    .boolean()
    .default(false)
    .describe('Also erase other files of the newest version that have the same bytes.'),
  reason: prose(2000).describe("It goes to the log, and to a snapshot's page."),
  seal: z.string().max(100).optional().describe("A preview's. Nothing is erased if other files would go by now."),
});

export type ErasureRequest = z.input<typeof ErasureRequest>;

const SomePaths = z.object({ count: Count, paths: z.array(z.string()).describe('The first 1,000.') });

export type SomePaths = z.infer<typeof SomePaths>;

/** What an erasure leaves for people to deal with. */
export const Remains = z.object({
  whole: z.boolean().describe('An erasure: whether the whole object goes.'),
  kept: z.array(z.string()).describe('An erasure: the first 1,000 files that keep bytes which an erased file had too.'),
  keptCount: Count,
  renamedAway: SomePaths.describe(
    'An erasure: the files that were renamed from what is named. They lose their past, and stay.',
  ),
  namesakes: SomePaths.describe('An erasure: the files that stay in old versions under one of the earlier names.'),
  derived: z.array(Id).describe('An erasure: the objects that were derived from those files, or hold the same bytes.'),
  related: z
    .array(z.object({ id: Id, title: z.string(), isDerived: z.boolean(), hasSameBytes: z.boolean() }))
    .describe('An erasure: the same objects, and why each is listed.'),
  hiddenObjects: Count.describe('An erasure: how many more such objects there are, which are not named.'),
  derivedViews: z.array(z.string()).describe("An erasure: the object's own views that tasks have made of those files."),
});

export type Remains = z.infer<typeof Remains>;

export const ErasurePreview = Remains.extend({
  object: Id,
  title: z.string(),
  files: SomePaths.describe('All that go from any version and view, each under its last name.'),
  earlierNames: SomePaths.describe('The files and folders that go because they were renamed to what is named.'),
  copies: SomePaths.describe('The files that go because they have the same bytes.'),
  bytes: Count.describe('Of the contents that are destroyed.'),
  versions: z.array(Ordinal).describe('Those that lose files.'),
  snapshots: z.array(z.object({ number: Ordinal, pid: z.string(), published: z.boolean(), files: Count })),
  published: z.boolean().describe('Some of it has been published, so only an administrator may erase it.'),
  allowed: z.boolean(),
  seal: z.string().describe('Stands for just these files and snapshots.'),
  stopped: Count.describe('How many unfinished downloads and tasks would be cancelled.'),
}).meta({ id: 'ErasurePreview' });

export type ErasurePreview = z.infer<typeof ErasurePreview>;

export const ErasureNotice = z
  .object({
    at: Time,
    reason: z.string(),
    files: Count,
    member: Id.optional().describe("Set where a collection's snapshot has lost this member whole."),
  })
  .meta({ id: 'ErasureNotice' });

export type ErasureNotice = z.infer<typeof ErasureNotice>;

/** What it takes to do an erasure again, should only a copy from before it be left. */
export interface Repetition {
  /** Each digest is of a path, salted with the erasure's id. Those that were asked for have the round 0. */
  names: { digest: string; last: number; round: number }[];
  /** Those of the entries that went under another name than was asked for, each with its view and first version. */
  others: string[];
  by: { id: string; name: string };
}
