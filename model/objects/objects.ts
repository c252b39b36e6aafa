import { z } from 'zod';
import { Count, Id, Name, Ordinal, Sha256, Time } from '../../lib/fields.js';
import { Recipe, TaskInput } from '../operations/recipes.js';
import { ROLES } from '../people/roles.js';
import { ErasureNotice } from '../storage/erasures.js';
import { Copies } from '../storage/storage.js';
import { ImportedVersion } from './imports.js';
import { Metadata } from './metadata.js';
import { Totals } from './trees.js';

const ShownInput = TaskInput.extend({
  sameFilesAs: Ordinal.optional().describe('Where you may not read that version: a published one with the same files.'),
});

/** The attribute by which a result's folder names the item that has made it. */
export const ITEM_ATTRIBUTE = 'wharf:item';

export const MadeFolder = z
  .object({
    item: z.string().describe("Its path in the input, with a slash at the end for a folder's."),
    folder: z.string(),
  })
  .meta({ id: 'MadeFolder' });
export type MadeFolder = z.infer<typeof MadeFolder>;

export const Provenance = Recipe.extend({
  inputs: z.array(ShownInput),
  task: Id,
  startedAt: Time.optional().describe('When run.sh was started.'),
  endedAt: Time.optional(),
  items: z.array(MadeFolder).optional().describe("With `each`, in an object's description: the first 100 items."),
  amended: z.boolean().optional().describe('Its files were changed after the task had made it.'),
}).meta({ id: 'Provenance' });
export type Provenance = z.infer<typeof Provenance>;

export const Snapshot = z
  .object({
    number: Ordinal,
    version: Ordinal,
    pid: z.string(),
    view: z.string().describe('The view that it releases.'),
    publishedAt: Time.nullable(),
    audience: z.enum(['WORLD', 'USERS']).nullable().describe('Null while it is private.'),
    embargoedUntil: Time.nullable(),
    withdrawn: z.object({ at: Time, reason: z.string() }).nullable(),
    size: Count,
    sha256: Sha256.describe("Of its files' sha256sum list, sorted by path."),
    erasures: z
      .array(ErasureNotice)
      .optional()
      .describe('Set where files were erased from it. `size` and `sha256` are from before.'),
  })
  .meta({ id: 'Snapshot' });
export type Snapshot = z.infer<typeof Snapshot>;

export const OBJECT_STATES = ['open', 'tobeclosed', 'closed'] as const;

export const ShownInputs = z
  .array(z.object({ id: Id, title: z.string(), version: Ordinal.optional().describe('Where you may read it.') }))
  .optional()
  .describe('Of a result, in lists: the first few objects that it was computed from, of those that you may read.');

export const ObjectSummary = z
  .object({ id: Id, title: z.string(), version: Ordinal, createdAt: Time, inputs: ShownInputs })
  .meta({ id: 'ObjectSummary' });
export type ObjectSummary = z.infer<typeof ObjectSummary>;

export const DigitalObject = ObjectSummary.extend({
  state: z.enum(OBJECT_STATES),
  metadata: Metadata,
  revision: Count.describe('Counts the edits of its metadata. In quotes, it is the ETag for If-Match.'),
  role: z.enum(ROLES).describe('Your effective role on it.'),
  address: z.string().nullable().describe('ORGANISATION/UNIT/NAME, if it has a short name.'),
  group: z
    .string()
    .optional()
    .describe('The group that owns it. Like `unit` and `investigation`, only for those with a role.'),
  unit: z.string().optional(),
  investigation: Id.nullish(),
  reviewComment: z.string().nullish().describe('Why a curator rejected its last publication.'),
  copies: Copies.optional().describe('Only for those with a role.'),
  view: z.string().describe('The view that `files` and `bytes` are of.'),
  files: Count,
  bytes: Count,
  views: z.array(z.string()),
  versions: z.array(
    Totals.extend({
      number: Ordinal,
      createdAt: Time,
      imported: ImportedVersion.optional().describe('Only for those with a role.'),
    }),
  ),
  snapshots: z.array(Snapshot),
  erasures: z.array(ErasureNotice).optional().describe('Set where files were erased. Only for those with a role.'),
  pid: z.string().nullable().describe('Stands for all snapshots, and resolves to the newest published one.'),
  provenance: Provenance.nullable().describe(
    'How a task made this version. Inputs that you may not read are left out.',
  ),
  url: z.string().describe('The landing page.'),
}).meta({ id: 'Object' });
export type DigitalObject = z.infer<typeof DigitalObject>;

/** Picks a tree of an object. By default: the newest version that the caller may read, and the default view. */
export const TreeChoice = z.object({
  version: Ordinal.optional(),
  snapshot: Ordinal.optional(),
  view: Name.optional(),
});
export type TreeChoice = z.infer<typeof TreeChoice>;

/** With `edited`, a version has the metadata as it was last edited while that version was the newest. */
export type MetadataChoice = TreeChoice & { edited?: boolean };
